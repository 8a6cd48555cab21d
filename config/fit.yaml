# Fits a perpendicular junction to its frequency against current, in two fields. The data is
# synthetic. docs/tutorial-fit.md goes on from here to the junction's locking range.
name: fit

device:
  diameter: 120 nm
  thickness: 2 nm
  magnetization: 1448.3 kA/m
  damping: 0.005
  demagnetization: thin-film
  field: 200 mT                   # each row of the data sets its own
  polarizer_polar: 90 deg
  anisotropy_field: 2000 mT       # a first guess, as are the next two
  g_factor: 2.1
  oscillators:
    - {efficiency: 0.45, skew: 0.288}

fit:
  data: synthetic-junction.csv
  vary: [anisotropy_field, g_factor, efficiency]
