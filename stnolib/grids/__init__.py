"""Grids of cells, and the parts that hold their rows."""
