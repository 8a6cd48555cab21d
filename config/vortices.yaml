# Two vortices side by side, with equal and with opposite cores. A core that points down needs the
# other sign of current, which is `serial`. docs/vortex.md says what this study finds.
name: vortices

device:
  kind: vortex
  diameter: 200 nm
  thickness: 10 nm
  magnetization: 800 kA/m
  exchange_stiffness: 13 pJ/m
  damping: 0.01
  efficiency: 0.3
  oersted: 0                      # so that the two pairs differ in their cores alone
  oscillators: [{}, {diameter: 210 nm}]

connections: [parallel, serial]

phase_diagram:
  current: {from: 1.45 mA, to: 1.95 mA, step: 0.05 mA}
  separation: {from: 50 nm, to: 400 nm, step: 50 nm}
  core_polarity2: [1, -1]
  initial_conditions: 0

portrait: {separation: 50 nm}
