"""A solver with a bug:  rgmcheck test-solver --solver examples/faulty_solver.py:solve"""

import rgmcheck


def solve(X, lam, gamma, intercept):
    solution = rgmcheck.solve(X, lam, 2 * gamma, intercept)  # The bug is the factor 2.
    return solution.B, solution.Theta, solution.c
