# The tongue of locking: the paper's pair, over the current and the second disc's polarization.
name: mismatch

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
models: [analytic, macrospin]

# Any parameter is an axis, under its key. A number after the key picks one oscillator.
phase_diagram:
  current: {from: -1.5 mA, to: 0.5 mA, points: 101}
  separation: 20 nm
  polarization2: {from: 0.26, to: 0.56, step: 0.005}
  initial_conditions: 2

thresholds:
  separation: 20 nm
  polarization2: {from: 0.44, to: 0.56, step: 0.03}
