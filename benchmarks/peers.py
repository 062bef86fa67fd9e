"""Time rgmcheck.solve beside CVXPY with SCS and with Clarabel, on one thread, to 1e-8.

Ours is the whole call, certificate included. The peers' is the solver's own time, without CVXPY's.
A peer is stopped at TIME_LIMIT, which then stands for its time. Usage: python benchmarks/peers.py
"""

import os

os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
)

import statistics
import time
import warnings

import cvxpy as cp
import numpy as np

import rgmcheck

TOL = 1e-8
TIME_LIMIT = 30.0
SHAPES = [(200, 10), (500, 10), (1000, 10), (200, 20), (500, 20), (1000, 20), (300, 30), (1000, 30)]
WIDE = [(60, 100), (200, 100)]
PEERS = {
    "SCS": {"eps_abs": TOL, "eps_rel": TOL, "time_limit_secs": TIME_LIMIT},
    "CLARABEL": {"tol_gap_rel": TOL, "tol_feas": TOL, "time_limit": TIME_LIMIT, "max_threads": 1},
}


def problems():
    """(X, lam, gamma): Model 1 with 10% outliers, lam = 1.2 sqrt(p/n), and lam gamma in units of
    sqrt(log(p) / n)."""
    cases = [(shape, 0.0) for shape in SHAPES] + [(shape, 1.0) for shape in SHAPES + WIDE]
    for (n, p), sparsity in [*cases, *((shape, 0.1) for shape in WIDE)]:
        X = rgmcheck.draw_sample(n, p, n // 10, 3.0, model=1, contamination="random", seed=0).X
        lam = 1.2 * np.sqrt(p / n)
        yield X, lam, sparsity * np.sqrt(np.log(p) / n) / lam, sparsity


def ours(X, lam, gamma):
    """The median time of the calls that fit in a second, at least five; and the optimum."""
    times = []
    while len(times) < 5 or sum(times) < 1:
        start = time.perf_counter()
        solution = rgmcheck.solve(X, lam, gamma, tol=TOL)
        times.append(time.perf_counter() - start)
    assert solution.converged
    return statistics.median(times), solution.certificate.primal


def peer(name, X, lam, gamma, optimum):
    """The median solver time of the runs that fit in a second."""
    n, p = X.shape
    B, Theta = cp.Variable((p, p)), cp.Variable((n, p))
    cost = cp.sum(cp.norm(X / np.sqrt(n) @ B - Theta, 2, axis=0))
    cost += lam * cp.sum(cp.norm(Theta, 2, axis=1))
    if gamma:
        cost += lam * gamma * cp.sum(cp.abs(B))
    problem = cp.Problem(cp.Minimize(cost), [B[np.diag_indices(p)] == 1])
    times = []
    while sum(times) < 1:
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver=name, warm_start=False, **PEERS[name])
        except cp.SolverError:
            return TIME_LIMIT
        stats = problem.solver_stats
        times.append(min(stats.solve_time + (stats.setup_time or 0), TIME_LIMIT))
        assert problem.status != cp.OPTIMAL or abs(problem.value / optimum - 1) < 1e-6
    return statistics.median(times)


def main():
    print("| n x p | lam gamma | Ours, ms | SCS, ms | Clarabel, ms | Speed-up |")
    print("| --- | --- | --- | --- | --- | --- |")
    speed_ups = {"gamma = 0": [], "gamma > 0": []}
    for X, lam, gamma, sparsity in problems():
        own, optimum = ours(X, lam, gamma)
        theirs = [peer(name, X, lam, gamma, optimum) for name in PEERS]
        speed_ups["gamma > 0" if gamma else "gamma = 0"].append(min(theirs) / own)
        shown = " | ".join(f"{'>' * (x >= TIME_LIMIT)}{1e3 * x:.0f}" for x in theirs)
        size = " x ".join(map(str, X.shape))
        print(
            f"| {size} | {sparsity:g} | {1e3 * own:.2f} | {shown} | {min(theirs) / own:.0f} |",
            flush=True,
        )
    for kind, found in speed_ups.items():
        print(
            f"{kind}: geometric mean {statistics.geometric_mean(found):.0f}, least {min(found):.1f}"
        )


if __name__ == "__main__":
    main()
