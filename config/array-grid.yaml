# The sixteen oscillators of array.yaml, on a square grid.
name: array-grid

device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  oscillators:
    - {polarization: 0.41, asymmetry: 1.9}

models: [pendulum, macrospin]
seed: 0

array:
  layout: {shape: grid, discs: 16, separation: 20 nm}
  spread: {polarization: 0.03, asymmetry: 0.05}
  current: {from: -1.8 mA, to: 0.6 mA, step: 0.05 mA}
  initial_conditions: 16
