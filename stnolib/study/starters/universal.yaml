# An oscillator known by its measured numbers alone, such as a spin-Hall constriction or a
# nanocontact. Its amplitude is c, and its power p = |c|² lies between 0 and 1.
device:
  kind: universal
  base_frequency: 10 GHz          # the resonance at zero current
  base_linewidth: 400 MHz         # its full width
  threshold_current: 1 mA         # with its sign
  nonlinear_shift: 3 GHz          # N: the frequency rises by N p
  nonlinear_damping: 1            # Q: the damping rises as 1 + Q p
  thermal_power: 0.0005           # the mean p at zero current and 300 K; it sets the linewidth
  oscillators:
    - {}                          # a second entry makes a pair, which needs `wave_strength`

thresholds:                       # the current at which it starts

characteristics:                  # resonance, frequency, agility and linewidth
  current: {from: 0 mA, to: 3 mA, step: 0.075 mA}

phase_diagram:                    # where it is at rest and where it oscillates
  current: {from: 0 mA, to: 3 mA, step: 0.15 mA}
  initial_conditions: 2
