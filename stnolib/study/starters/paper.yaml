# Two discs with an easy plane and the polarizer along z. Each precesses about z, and their dipolar
# field can lock them.
device:
  diameter: 60 nm
  thickness: 3 nm
  magnetization: 866 kA/m
  damping: 0.02
  demagnetization: thin-film      # as in the paper; without this line, the real disc's factors
  oscillators:                    # P and Λ; the mismatch is what locking has to overcome
    - {polarization: 0.38, asymmetry: 2.0}
    - {polarization: 0.44, asymmetry: 1.8}

coupling:                         # as in the paper; without this section, the exact tensor
  law: scalar
  calibrate: {separation: 20 nm, strength: 0.00181}

connections: [parallel, serial]   # I2 = I1, and I2 = −I1; neither couples them electrically

thresholds:                       # the currents at which the pair starts, locks and slips
  separation: 20 nm               # edge to edge

phase_diagram:
  current: {from: -0.65 mA, to: 0.65 mA, step: 0.025 mA}
  separation: {from: 5 nm, to: 60 nm, step: 5 nm}
