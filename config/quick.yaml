# The paper's pair in parallel, on a coarse grid: a first look at the workflow.
name: quick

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
models: [analytic, pendulum, macrospin]

thresholds:
  separation: [20 nm]

phase_diagram:
  current: {from: -2.2 mA, to: 0.7 mA, step: 0.05 mA}
  separation: {from: 10 nm, to: 60 nm, step: 10 nm}
  initial_conditions: 2
