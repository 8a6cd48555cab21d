# What share of pairs of constrictions lock, if no two are made alike? docs/spread.md explains it.
name: spread

device:
  kind: universal
  base_frequency: 10 GHz
  base_linewidth: 400 MHz
  threshold_current: 1 mA
  nonlinear_shift: 3 GHz
  nonlinear_damping: 1
  oscillators: [{}, {}]

coupling:
  wave_strength: 35 MHz
  wave_phase: -20 deg
  wavelength: 1500 nm
  decay_length: 300 nm

connections: [parallel]

phase_diagram:
  current: {from: 1.2 mA, to: 3 mA, step: 0.2 mA}
  separation: {from: 100 nm, to: 600 nm, step: 100 nm}
  initial_conditions: 0

spread:
  devices: 128
  each: {base_frequency: 60 MHz, threshold_current: 2 %}
  common: {wave_strength: 10 %}
