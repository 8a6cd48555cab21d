# Every rest and orbit of an in-plane pillar against the current, stable or not.
# docs/branches.md says what this study finds.
name: branches

device:
  length: 100 nm
  width: 50 nm
  thickness: 2 nm
  magnetization: 800 kA/m
  damping: 0.01
  field: 50 mT
  field_polar: 90 deg
  polarizer_polar: 90 deg
  oscillators:
    - {efficiency: 0.5, skew: 0}

branches:
  current: {from: -0.2 mA, to: 0.8 mA}
