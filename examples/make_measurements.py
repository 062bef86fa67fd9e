"""Write measurements.csv: a synthetic table of 120 machined parts, six of them outliers.

Data rows 17, 58 and 103 are gross: one cell is in the wrong unit or has a slipped decimal point.
Rows 31, 76 and 112 are ordinary in every single column, and only break the correlations.
"""

from pathlib import Path

import numpy as np

NAMES = ["length_mm", "diameter_in", "mass_g", "resistance_ohm", "load_N"]
MEANS = np.array([152.0, 0.75, 340.0, 0.042, 18500.0])
DEVIATIONS = np.array([1.8, 0.012, 11.0, 0.0025, 900.0])
DECIMALS = [2, 4, 1, 5, 0]
CORRELATIONS = np.array(
    [
        [1.0, 0.3, 0.65, 0.1, 0.15],
        [0.3, 1.0, 0.8, -0.7, 0.75],
        [0.65, 0.8, 1.0, -0.45, 0.6],
        [0.1, -0.7, -0.45, 1.0, -0.6],
        [0.15, 0.75, 0.6, -0.6, 1.0],
    ]
)

Z = np.random.default_rng(1).standard_normal((120, 5)) @ np.linalg.cholesky(CORRELATIONS).T
Z[31 - 1] = [1.5, 1.6, -1.7, -0.4, 0.9]
Z[76 - 1] = [-0.3, 1.8, 0.6, 1.7, -1.6]
Z[112 - 1] = [-1.4, -1.7, 1.5, -0.8, 0.7]
X = MEANS + DEVIATIONS * Z
X[17 - 1, 0] /= 10
X[58 - 1, 1] *= 25.4
X[103 - 1, 4] *= 10

lines = [",".join(["part", "inspected", *NAMES])]
for i, row in enumerate(X):
    cells = (f"{x:.{decimals}f}" for x, decimals in zip(row, DECIMALS, strict=True))
    lines.append(",".join([f"P-{1001 + i}", str(np.datetime64("2024-01-08") + i // 2), *cells]))
Path(__file__).with_name("measurements.csv").write_text("\n".join(lines) + "\n", newline="\n")
