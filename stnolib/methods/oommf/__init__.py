"""The same device in OOMMF, where the magnetization is free to vary from cell to cell.

`running.simulate` takes one `problem.Problem`, which is one point on one mesh, to a steady motion.
"""
