# A tunnel junction whose free layer is magnetized along z, with the polarizer in the plane. Past
# its threshold m precesses on a cone about z, and the frequency falls as the cone opens.
device:
  diameter: 100 nm
  thickness: 2 nm
  magnetization: 1450 kA/m
  exchange_stiffness: 20 pJ/m     # serves only to warn where a macrospin is doubtful
  damping: 0.005
  demagnetization: thin-film      # so that the anisotropy is the one measured on a whole film
  anisotropy_field: 1860 mT       # 2K/Ms: a little more than μ0 Ms, which makes z the easy axis
  field: 200 mT                   # along z
  polarizer_polar: 90 deg         # from z: in the plane, along x
  oscillators:
    - {efficiency: 0.54, skew: 0.29}   # η and λ; with no skew, the torque averages to nothing

thresholds:                       # the currents at which it starts and stops precessing

characteristics:                  # resonance, frequency, agility and linewidth
  current: {from: 0 mA, to: 2.5 mA, step: 0.05 mA}

phase_diagram:                    # where it is at rest and where it precesses
  current: {from: 0 mA, to: 2.5 mA, step: 0.125 mA}
  field: {from: 50 mT, to: 350 mT, step: 50 mT}
  initial_conditions: 2
