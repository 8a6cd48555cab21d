# Two elliptical pillars, for which the paper has no formulas, as a pendulum.
# docs/phase-amplitude.md says what this study finds.
name: pendulum

device:
  length: 70 nm
  width: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  asymmetry: 2.0
  oscillators: [{polarization: 0.38}, {polarization: 0.42}]

connections: [parallel]

pendulum:
  current: -0.8 mA
  separation: [30 nm, 45 nm, 60 nm, 90 nm, 120 nm]
