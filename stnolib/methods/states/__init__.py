"""States: fixed points and periodic orbits, with their eigenvalues or Floquet multipliers.

Both are zeros of a function. So one Newton's method solves for them (`newton`), one continuation
follows them in any parameter (`following`), and one test names their bifurcations (`events`).
A locked pair and a lock to a source are periodic orbits too. All work on many states at once, and
what becomes of one state never depends on the others.
"""
