# A magnet on a heavy-metal strip that runs along x. The current is the strip's, and the spins that
# it sends into the magnet lie along y.
device:
  length: 120 nm                  # along x
  width: 80 nm
  thickness: 3 nm
  magnetization: 750 kA/m
  damping: 0.015
  field: 80 mT
  field_polar: 90 deg             # from z: in the plane
  field_azimuth: 70 deg           # from x; the torque works best near 90 deg
  polarizer_polar: 90 deg
  polarizer_azimuth: 90 deg       # along y
  oscillators:
    # The spin Hall angle times the magnet's area over the strip's cross-section:
    # 0.08 × 7540 nm² / (100 nm × 6 nm).
    - {efficiency: 1.0, skew: 0}

thresholds:                       # the currents at which it starts and stops precessing

characteristics:                  # resonance, frequency, agility and linewidth
  current: {from: 0 mA, to: 1 mA, step: 0.02 mA}

phase_diagram:                    # where it is at rest and where it precesses
  current: {from: 0 mA, to: 1 mA, step: 0.05 mA}
  field_azimuth: {from: 10 deg, to: 90 deg, step: 10 deg}
  initial_conditions: 2
