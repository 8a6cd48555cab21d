# Ten thousand constrictions of three types, placed at random. docs/arrays.md explains the result.
name: array-large

device:
  kind: universal
  base_frequency: 10 GHz
  base_linewidth: 400 MHz
  threshold_current: 1 mA
  nonlinear_shift: 0.4 GHz
  oscillators:
    - {}
    - {threshold_current: 1.03 mA}
    - {threshold_current: 1.06 mA}

coupling: {wave_strength: 3 MHz, wave_phase: 20 deg, decay_length: 300 nm}

models: [phase-amplitude]

array:
  layout: {shape: grid, discs: 10000, separation: 200 nm, types: random}
  current: [1.5 mA, 4 mA]
