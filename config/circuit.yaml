# Two junctions across one load, with no dipolar field: the circuit alone locks them.
# docs/circuit.md says what this study finds.
name: circuit

device:
  diameter: 120 nm
  thickness: 2 nm
  magnetization: 1448.3 kA/m
  damping: 0.005
  gyromagnetic_ratio: 1.764e11 rad/s/T
  demagnetization: thin-film
  anisotropy_field: 1861.6 mT
  field: 200 mT
  polarizer_polar: 90 deg
  resistance: 100 ohm
  magnetoresistance: 20 %
  load: 50 ohm
  oscillators:
    - {efficiency: 0.537, skew: 0.288}
    - {efficiency: 0.537, skew: 0.288, anisotropy_field: 1861.7 mT}

coupling: {law: none}
connections: [loaded-series, loaded-parallel]

phase_diagram:
  current: {from: 1.6 mA, to: 3.2 mA, step: 0.2 mA}
  separation: 100 nm
  anisotropy_field2: {from: 1860.1 mT, to: 1863.1 mT, step: 0.25 mT}
  initial_conditions: 0
