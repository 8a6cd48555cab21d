# Jobs run in the Python that runs Snakemake, since a part's name stands for that very code.
# So a conda environment has nothing to add, and --use-conda is never needed.
channels:
  - conda-forge
dependencies:
  - python>=3.11
