"""One folder for each analysis, named after its section of the study file.

`section.py` holds its keys, `worker.py` what its jobs compute, `tables.py` its grids, tables,
captions and findings, and `figure.py` the drawing. `stnolib.analyses.catalog` finds the folders.
"""
