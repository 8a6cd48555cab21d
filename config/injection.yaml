# One of the paper's discs under a microwave field: where it locks, and how its frequency is pulled.
# docs/injection.md says what this study finds.
name: injection

device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  demagnetization: thin-film
  oscillators:
    - {polarization: 0.38, asymmetry: 2.0}

injection:
  current: -0.5 mA
  ac_field: [0.1 mT, 0.5 mT, 1 mT, 2 mT, 3 mT, 4 mT]
  frequency: {from: 5 GHz, to: 11.5 GHz, step: 0.1 GHz}
