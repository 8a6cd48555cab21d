# The two modes of a synthetic antiferromagnet, from its antiparallel rest through the scissor
# state to saturation. docs/stacks.md says what this study finds.
name: antiferromagnet

device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 900 kA/m
  damping: 0.01
  efficiency: 0
  field: 100 mT
  field_polar: 90 deg
  oscillators: [{}, {}]

coupling:
  spacer: 0.9 nm
  interlayer_exchange: -0.2 mJ/m^2

characteristics:
  field: {from: 6 mT, to: 300 mT, step: 2 mT}
