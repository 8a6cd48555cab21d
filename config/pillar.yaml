# The state diagram of an in-plane pillar over current and field: parallel (P), antiparallel (AP)
# and precessing. docs/switching.md says what this study finds.
name: pillar

device:
  length: 130 nm
  width: 70 nm
  thickness: 3 nm
  magnetization: 1420 kA/m
  damping: 0.014
  field_polar: 90 deg
  polarizer_polar: 90 deg
  polarizer_azimuth: 2 deg
  oscillators:
    - {polarization: 0.35, asymmetry: 1.3}
models: [macrospin]

thresholds:
  field: [10 mT]
phase_diagram:
  current: {from: -10 mA, to: 12 mA, step: 0.25 mA}
  field: {from: -100 mT, to: 100 mT, step: 10 mT}
  initial_conditions: 0
