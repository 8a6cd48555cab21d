# A synthetic antiferromagnet: two layers, one above the other, that exchange holds antiparallel.
# One current runs through both. Past its threshold the polarizer, along z, turns them about z.
device:
  length: 70 nm                   # along x; all layers share one outline
  width: 50 nm
  magnetization: 900 kA/m
  damping: 0.015
  oscillators:                    # the layers, from the bottom up
    - {thickness: 3 nm, efficiency: 0.4}
    - {thickness: 2 nm, efficiency: 0}   # the polarizer does not reach this one

coupling:
  spacer: 0.9 nm                  # this key makes it a stack
  interlayer_exchange: -0.2 mJ/m^2   # J1; below 0 it is antiferromagnetic

thresholds:                       # the currents at which it starts and stops precessing

characteristics:                  # the modes at rest; frequency and linewidth on an orbit
  current: {from: 0 mA, to: 1.5 mA, step: 0.05 mA}

phase_diagram:                    # where it is at rest, and where its layers precess as one
  current: {from: 0 mA, to: 1.5 mA, step: 0.1 mA}
  interlayer_exchange: {from: -0.4 mJ/m^2, to: 0 mJ/m^2, step: 0.1 mJ/m^2}
  initial_conditions: 2
