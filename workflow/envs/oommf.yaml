channels:
  - conda-forge
dependencies:
  - oommf=2.1a0
