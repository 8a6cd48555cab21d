# Nine unequal constrictions in a chain, as universal oscillators that spin waves couple.
# docs/universal.md has their equation.
name: constrictions

device:
  kind: universal
  base_linewidth: 400 MHz
  threshold_current: 1 mA
  nonlinear_shift: 3 GHz
  nonlinear_damping: 1
  oscillators:
    - {base_frequency: 10.00 GHz}
    - {base_frequency: 10.09 GHz}
    - {base_frequency: 9.96 GHz}
    - {base_frequency: 10.03 GHz}
    - {base_frequency: 9.88 GHz}
    - {base_frequency: 9.94 GHz}
    - {base_frequency: 10.12 GHz}
    - {base_frequency: 10.05 GHz}
    - {base_frequency: 9.98 GHz}

coupling:
  wave_strength: 35 MHz
  wave_phase: -20 deg
  wavelength: 1500 nm
  decay_length: 300 nm

array:
  layout: {shape: chain, discs: 9, separation: 200 nm}
  current: {from: 1.2 mA, to: 3.6 mA, step: 0.2 mA}
  initial_conditions: 8
