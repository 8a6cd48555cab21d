# The pair of paper.yaml as it really is: with the disc's own demagnetizing factors, and coupled by
# the exact tensor. docs/refined.md says how far that moves the thresholds.
name: real-disc

device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  demagnetization: disc
  oscillators:
    - {polarization: 0.38, asymmetry: 2.0}
    - {polarization: 0.44, asymmetry: 1.8}

coupling:
  law: tensor

connections: [parallel, serial]
models: [analytic, pendulum, macrospin, refined]
seed: 0

thresholds:
  separation: [10 nm, 20 nm, 40 nm]

phase_diagram:
  current: {from: -1.8 mA, to: 0.56 mA, step: 0.01 mA}
  separation: {from: 5 nm, to: 59 nm, step: 3 nm}
  initial_conditions: 4

# With the axes of the two sections above, it needs no run of its own.
model_errors:
  current: {from: -1.8 mA, to: 0.56 mA, step: 0.01 mA}
  separation: {from: 5 nm, to: 59 nm, step: 3 nm}
  initial_conditions: 4
  threshold_separation: [10 nm, 20 nm, 40 nm]
