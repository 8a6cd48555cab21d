# The paper's pair in parallel under thermal noise: how long it stays locked, and hysteretic.
name: thermal

device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  demagnetization: thin-film
  oscillators:
    - {polarization: 0.38, asymmetry: 2.0}
    - {polarization: 0.44, asymmetry: 1.8}

coupling:
  law: scalar
  calibrate: {separation: 20 nm, strength: 0.00181}

connections: [parallel]
models: [macrospin]

thermal:
  temperature: [1 K, 3 K, 10 K, 30 K, 100 K, 300 K]
  current: {from: -1.6 mA, to: -0.05 mA, step: 0.025 mA}
  separation: [20 nm]
  duration: 1000 ns
  realizations: 32
