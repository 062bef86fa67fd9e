from cvxpy_solver import solve


def test_solver(solver_case):
    solver_case.check(solve)
