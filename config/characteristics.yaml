# An elliptic pillar alone, in two fields: at rest, then on a clamshell orbit, and then precessing
# out of its plane. docs/characteristics.md says what this study finds.
name: characteristics

device:
  length: 100 nm
  width: 50 nm
  thickness: 2 nm
  magnetization: 800 kA/m
  damping: 0.01
  field_polar: 90 deg
  polarizer_polar: 90 deg
  oscillators:
    - {efficiency: 0.5, skew: 0}

characteristics:
  current: {from: 0 mA, to: 1 mA, step: 0.01 mA}
  field: [50 mT, 100 mT]
