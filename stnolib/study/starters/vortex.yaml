# A tunnel junction whose free layer holds a vortex. Past its threshold the core gyrates about the
# centre, on an orbit that widens with the current until the model ends.
device:
  kind: vortex
  diameter: 200 nm
  thickness: 10 nm
  magnetization: 800 kA/m
  exchange_stiffness: 13 pJ/m     # sets the size of the core, and so its damping
  damping: 0.01
  core_polarity: 1                # the core points along +z, as the polarizer does
  chirality: 1                    # counterclockwise, as the field of a positive current
  oscillators:
    - {efficiency: 0.3, skew: 0}  # η and λ; or polarization and asymmetry

thresholds:                       # the currents at which it starts and stops gyrating

characteristics:                  # resonance, frequency, agility and linewidth
  current: {from: 0 mA, to: 2.4 mA, step: 0.05 mA}

phase_diagram:                    # where it is at rest, where it gyrates, and where the model ends
  current: {from: 0 mA, to: 3 mA, step: 0.125 mA}
  diameter: {from: 140 nm, to: 260 nm, step: 20 nm}
  initial_conditions: 2
