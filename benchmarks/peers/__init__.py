"""Macrospins in other tools. None of them shares an equation with stnolib.

Each module has `prepare(problem, setting)`, which does any compiling and returns a `Solver`, and
`SETTINGS`, from loose to tight. A module imports its tool, so it fails to import without it.
"""
