# Chen, Lee, Zeng, Zhao and Chang, "Hysteretic Mutual Synchronization of PERP-STNO Pairs Analyzed
# by a Generalized Pendulum-like Model".
name: paper

device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  demagnetization: thin-film
  oscillators:
    - {polarization: 0.38, asymmetry: 2.0}
    - {polarization: 0.44, asymmetry: 1.8}

# The paper gives A = 0.00181 at 20 nm, and no law for other separations. This law is our choice.
coupling:
  law: scalar
  calibrate: {separation: 20 nm, strength: 0.00181}

connections: [parallel, serial]
models: [analytic, pendulum, macrospin]
seed: 0

thresholds:
  separation: [20 nm]

phase_diagram:
  current: {from: -2.2 mA, to: 0.7 mA, step: 0.01 mA}
  separation: {from: 5 nm, to: 60 nm, step: 1 nm}
  initial_conditions: 8

current_sweep:
  current: {from: -2.2 mA, to: 0.7 mA, step: 0.005 mA}
  separation: [20 nm]

locked_angle:
  current: {from: -2.2 mA, to: 0.7 mA, step: 0.005 mA}
  separation: [20 nm]

self_consistent:
  current: {from: -2.2 mA, to: 0.7 mA, step: 0.005 mA}
  separation: [20 nm]

# The paper's cases are parallel at -1.0 mA and serial at -0.4 mA.
separation_sweep:
  current: [-1.0 mA, -0.4 mA]
  separation: {from: 5 nm, to: 60 nm, step: 0.25 nm}

coefficients:
  current: {from: -2.2 mA, to: 0.665 mA, step: 0.005 mA}
  separation: [20 nm]

# The paper's serial figure says 0.4 mA, but the numbers in its text are those of 0.6 mA.
transients:
  cases:
    - {connection: parallel, current: -1.3 mA, separation: 20 nm}
    - {connection: serial, current: 0.4 mA, separation: 20 nm}
    - {connection: serial, current: 0.6 mA, separation: 20 nm}

sketch:
  separation: 20 nm

forced_pendulum:
  damping: 0.02
  strength: 0.01
  force: 0.0055

driven_pendulums:
  series: {damping: 0.05, frequency: 1, ac_force: 0.008, harmonics: [0.008, 0.004]}
  pair: {damping1: 0.03, damping2: 0.02, strength: 0.005}

auto_oscillators:
  current: [-1.5 mA, -0.5 mA, 0.3 mA, 0.65 mA]
  pma:
    damping: 0.005
    anisotropy: 0.02
    field: 0.1
    skew: 0.38
    drive: [0.8, 1.2, 1.6, 2.4]

# Beyond the paper: how likely each outcome is. config/basins.yaml has the larger maps.
basins:
  current: {from: -1.5 mA, to: 0.65 mA, step: 0.05 mA}
  separation: [20 nm]
  initial_conditions: 512

# The paper's two tables, for comparison only. It names no protocol: these are our reading.
published:
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I_b, polarity: -1, protocol: ramp, current: -0.068 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I_b, polarity: 1, protocol: ramp, current: 0.068 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I_c, polarity: -1, protocol: ramp, current: -0.21 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I_c, polarity: 1, protocol: ramp, current: 0.21 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I'_b, polarity: -1, protocol: ramp, current: -0.87 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I'_b, polarity: 1, protocol: ramp, current: 0.59 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I''_b, polarity: 1, protocol: ramp, current: 0.63 mA}
  - {model: analytic, connection: parallel, separation: 20 nm, threshold: I'_c, polarity: -1, protocol: ramp, current: -1.40 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I_b, polarity: -1, protocol: ramp, current: -0.072 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I_b, polarity: 1, protocol: ramp, current: 0.065 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I_c, polarity: -1, protocol: step, current: -0.18 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I_c, polarity: 1, protocol: step, current: 0.17 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I'_b, polarity: -1, protocol: ramp, current: -0.82 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I'_b, polarity: 1, protocol: ramp, current: 0.59 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I''_b, polarity: 1, protocol: ramp, current: 0.635 mA}
  - {model: pendulum, connection: parallel, separation: 20 nm, threshold: I'_c, polarity: -1, protocol: ramp, current: -1.40 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I_b, polarity: -1, protocol: ramp, current: -0.068 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I_b, polarity: 1, protocol: ramp, current: 0.069 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I_c, polarity: -1, protocol: step, current: -0.18 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I_c, polarity: 1, protocol: step, current: 0.17 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I'_b, polarity: -1, protocol: ramp, current: -0.82 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I'_b, polarity: 1, protocol: ramp, current: 0.58 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I''_b, polarity: 1, protocol: ramp, current: 0.635 mA}
  - {model: macrospin, connection: parallel, separation: 20 nm, threshold: I'_c, polarity: -1, protocol: step, current: -1.32 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I_b, polarity: -1, protocol: ramp, current: -0.04 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I_b, polarity: 1, protocol: ramp, current: 0.04 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I_c, polarity: -1, protocol: ramp, current: -0.068 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I_c, polarity: 1, protocol: ramp, current: 0.07 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I'_b, polarity: -1, protocol: ramp, current: -0.35 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I'_b, polarity: 1, protocol: ramp, current: 0.453 mA}
  - {model: analytic, connection: serial, separation: 20 nm, threshold: I'_c, polarity: -1, protocol: ramp, current: none}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I_b, polarity: -1, protocol: ramp, current: -0.036 mA}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I_b, polarity: 1, protocol: ramp, current: 0.04 mA}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I_c, polarity: -1, protocol: step, current: -0.062 mA}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I_c, polarity: 1, protocol: step, current: 0.064 mA}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I'_b, polarity: -1, protocol: ramp, current: -0.35 mA}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I'_b, polarity: 1, protocol: ramp, current: 0.46 mA}
  - {model: pendulum, connection: serial, separation: 20 nm, threshold: I'_c, polarity: -1, protocol: ramp, current: none}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I_b, polarity: -1, protocol: ramp, current: -0.037 mA}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I_b, polarity: 1, protocol: ramp, current: 0.04 mA}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I_c, polarity: -1, protocol: step, current: -0.061 mA}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I_c, polarity: 1, protocol: step, current: 0.065 mA}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I'_b, polarity: -1, protocol: ramp, current: -0.35 mA}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I'_b, polarity: 1, protocol: ramp, current: 0.45 mA}
  - {model: macrospin, connection: serial, separation: 20 nm, threshold: I'_c, polarity: -1, protocol: step, current: -0.64 mA}
