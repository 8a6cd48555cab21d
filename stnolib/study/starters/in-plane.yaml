# An elliptic pillar, magnetized in its plane. Past its threshold m precesses on a clamshell orbit
# about the long axis, and at higher currents it precesses about z.
device:
  length: 110 nm                  # along x
  width: 60 nm
  thickness: 2.5 nm
  magnetization: 800 kA/m
  damping: 0.01
  field: 60 mT                    # strong enough that the magnet precesses, and does not switch
  field_polar: 90 deg             # from z: in the plane, along x
  polarizer_polar: 90 deg         # along x too; a positive current pushes m away from it
  oscillators:
    - {efficiency: 0.4, skew: 0}  # η and λ; or polarization and asymmetry

thresholds:                       # the currents at which it starts and stops precessing

characteristics:                  # resonance, frequency, agility and linewidth
  current: {from: 0 mA, to: 2 mA, step: 0.05 mA}

phase_diagram:                    # where it is at rest and where it precesses
  current: {from: 0 mA, to: 2 mA, step: 0.1 mA}
  field: {from: 0 mT, to: 150 mT, step: 15 mT}
  initial_conditions: 2
