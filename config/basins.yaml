# The paper's pair: how likely it is to lock, from which starts, and how fast the current may rise.
# docs/basins.md says what this study finds.
name: basins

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

connections: [parallel, serial]
models: [pendulum, macrospin]
seed: 0

basins:
  current: {from: -1.8 mA, to: 0.64 mA, step: 0.04 mA}
  separation: {from: 10 nm, to: 50 nm, step: 2.5 nm}
  initial_conditions: 256

basin_maps:
  cases:
    - {connection: parallel, current: -1.35 mA, separation: 20 nm}
    - {connection: parallel, current: -1.0 mA, separation: 20 nm}
    - {connection: serial, current: 0.5 mA, separation: 20 nm}
  resolution: 201

switch_on:
  current: {from: -1.8 mA, to: 0.66 mA, step: 0.01 mA}
  separation: {from: 10 nm, to: 50 nm, step: 2.5 nm}
  longest_rise: 100 ns
