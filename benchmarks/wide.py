"""Time and memory of sparse problems with p >= n, beside SCS, on one thread and to 1e-8.

Each solve has a process of its own, whose peak memory includes Python and the libraries. SCS
iterates for at most TIME_LIMIT, and its process gets PATIENCE in all and at most MEMORY.
Usage: python benchmarks/wide.py
"""

import os

os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
)

import multiprocessing
import resource
import time
import warnings

import numpy as np

import rgmcheck

TIME_LIMIT, PATIENCE = 30.0, 75.0
MEMORY = 12 * 2**30
# n, p, lam / sqrt(p / n), lam gamma / sqrt(log(p) / n)
CASES = [
    (200, 200, 1, 0.5),
    (100, 400, 1, 0.5),
    (50, 645, 1.2, 0.5),
    (50, 700, 1, 1),
    (200, 700, 1, 0.5),
    (100, 1000, 1.2, 1),
]


def problem(n, p, level, sparsity):
    X = rgmcheck.draw_sample(n, p, n // 20, 3.0, model=1, contamination="random", seed=0).X
    lam = level * np.sqrt(p / n)
    return X, lam, sparsity * np.sqrt(np.log(p) / n) / lam


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def ours(case):
    arguments, start = problem(*case), time.perf_counter()
    solution = rgmcheck.solve(*arguments)
    assert solution.converged
    return f"{time.perf_counter() - start:.1f} | {megabytes():.0f}", solution.certificate.dual


def scs(case, optimum):
    """Its own time, without CVXPY's, and the relative gap of the answer that it has by then."""
    import cvxpy as cp

    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    X, lam, gamma = problem(*case)
    n, p = X.shape
    # The diagonal is masked rather than constrained, so that an unfinished answer is feasible.
    off_diagonal, Theta = cp.Variable((p, p)), cp.Variable((n, p))
    B = cp.multiply(1 - np.eye(p), off_diagonal) + np.eye(p)
    cost = cp.sum(cp.norm(X / np.sqrt(n) @ B - Theta, 2, axis=0))
    cost += lam * (cp.sum(cp.norm(Theta, 2, axis=1)) + gamma * cp.sum(cp.abs(B)))
    program = cp.Problem(cp.Minimize(cost))
    program.solve(solver="SCS", eps_abs=1e-8, eps_rel=1e-8, time_limit_secs=TIME_LIMIT)
    seconds = program.solver_stats.solve_time + program.solver_stats.setup_time
    return f"{seconds:.0f} | {megabytes():.0f} | {1 - optimum / cost.value:.0e}"


def apart(function, *arguments):
    """The result from a new process, or None if it has none within PATIENCE."""
    with multiprocessing.get_context("spawn").Pool(1) as process:
        try:
            return process.apply_async(function, arguments).get(PATIENCE)
        except (multiprocessing.TimeoutError, MemoryError):
            return None


def main():
    print("| n x p | lam | lam gamma | Ours, s | Ours, MB | SCS, s | SCS, MB | SCS's gap |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for case in CASES:
        own, optimum = apart(ours, case)
        n, p, level, sparsity = case
        theirs = apart(scs, case, optimum) or "| | no answer"
        print(f"| {n} x {p} | {level:g} | {sparsity:g} | {own} | {theirs} |", flush=True)


if __name__ == "__main__":
    main()
