"""`fit` on smooth wide spectra: the figures of docs/fit.md.

`python benchmarks/spectra.py [PART]...`, with the parts flags, shared, speed and constant. Seeds
count up from 0.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rgmcheck import InputError, RobustGaussian

# Rows, columns, the bands' width as a share of the axis, and the noise's deviation.
KINDS = (39, 226, 0.05, 1e-4), (60, 400, 0.1, 1e-3), (100, 700, 0.02, 1e-2), (100, 700, 0.1, 1e-5)
FAULTS = "offset", "band", "spike", "noise", "gain"


def spectra(n, p, width, noise, seed):
    """Twelve bands and a sloping baseline, whose heights vary by 10%."""
    rng, axis = np.random.default_rng(seed), np.linspace(0, 1, p)
    centres, widths = rng.random((12, 1)), width * rng.uniform(0.5, 1.5, (12, 1))
    bands = np.exp(-(((axis - centres) / widths) ** 2) / 2)
    shapes = np.vstack([bands, np.full(p, 0.3), 0.3 * axis])
    return rng.normal(1, 0.1, (n, len(shapes))) @ shapes + rng.normal(0, noise, (n, p))


def with_faults(X, noise):
    """The first rows get one of `FAULTS` each, in units of a column's usual deviation."""
    X, p = X.copy(), X.shape[1]
    unit, axis = np.median(X.std(axis=0)), np.linspace(0, 1, p)
    X[0] += 8 * unit
    X[1] += 3 * unit * np.exp(-(((axis - 0.4) / 0.01) ** 2) / 2)
    X[2, p // 3] += 5 * unit
    X[3] += np.random.default_rng(0).normal(0, 10 * noise, p)
    X[4] *= 1.5
    return X


def flags():
    print("n, p, width, noise, in 5 samples the share found of", *FAULTS, "and of clean rows")
    for n, p, width, noise in KINDS:
        tables = (with_faults(spectra(n, p, width, noise, seed), noise) for seed in range(5))
        fits = [RobustGaussian().fit(X) for X in tables]
        shares = np.mean([~fit.support_ for fit in fits], axis=0)
        certified = sum(fit.solution_.converged for fit in fits)
        found = *shares[: len(FAULTS)], shares[len(FAULTS) :].mean()
        print(n, p, width, noise, *(f"{x:.1%}" for x in found), certified, "certified", flush=True)


def shared():
    print("n, p, width, noise, in 5 samples the share found of a spike that a tenth of rows have")
    for n, p, width, noise in KINDS:
        found = []
        for seed in range(5):
            X = spectra(n, p, width, noise, seed)
            X[: n // 10, p // 3] += 5 * np.median(X.std(axis=0))
            found.append(~RobustGaussian().fit(X).support_[: n // 10])
        print(n, p, width, noise, f"{np.mean(found):.0%}", flush=True)


def speed():
    print("n, p, width, noise, processor seconds for the fit, and for the whole command")
    for kind in KINDS:
        X = with_faults(spectra(*kind, seed=0), kind[-1])
        start = time.process_time()
        RobustGaussian().fit(X)
        print(*kind, f"{time.process_time() - start:.1f} {_command(X):.1f}", flush=True)


def _command(X):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "spectra.csv"), X, fmt="%.7f", delimiter=",")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "rgmcheck", "fit", "spectra.csv"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def constant():
    X = np.random.default_rng(0).standard_normal((10**6, 10))
    X[:, 7] = 3
    start = time.process_time()
    try:
        RobustGaussian().fit(X)
    except InputError as error:
        print(f"a million rows, refused in {time.process_time() - start:.2f} s: {error}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (flags, shared, speed, constant)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
