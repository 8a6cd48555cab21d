channels:
  - conda-forge
  - nodefaults
dependencies:
  - oommf=2.1a0
