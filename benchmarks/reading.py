"""The time to read plain files of a million rows, against pandas.read_csv.

Usage: python benchmarks/reading.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from rgmcheck.io.tables import read_table

ROWS = 10**6


def tables():
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(size=(ROWS, 5)), columns=list("abcde"))
    days = pd.Series(pd.date_range("2000-01-01", periods=ROWS, freq="min")).astype(str)
    yield "5 columns, 3 decimals", numbers.round(3)
    yield "5 columns, 17 digits", numbers
    yield "5 columns of whole numbers", (1000 * numbers).astype(int)
    yield "A row number and 5 columns", numbers.round(3).reset_index()
    names = {"part": [f"P-{i}" for i in range(ROWS)], "day": days}
    yield "A name, a date and 5 columns", pd.DataFrame(names).join(numbers.round(3))


def seconds(function, path):
    start = time.process_time()
    function(path)
    return time.process_time() - start


def compare(name, path):
    times = [(seconds(read_table, path), seconds(pd.read_csv, path)) for _ in range(5)]
    own, theirs = map(statistics.median, zip(*times, strict=True))
    lines = path.read_text().splitlines()[1:]
    exact = np.array([float(cell) for line in lines for cell in line.split(",")[-5:]])
    assert read_table(path).values.tobytes() == exact.tobytes()
    print(f"| {name} | {own:.2f} | {theirs:.2f} | {own / theirs:.1f} |", flush=True)


def refuse_constant(frame, path):
    frame.assign(c=1.5).to_csv(path, index=False)
    start = time.perf_counter()
    command = [sys.executable, "-m", "rgmcheck", "fit", path, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "constant" in done.stderr
    print(f"\nfit refused a constant column {time.perf_counter() - start:.1f} s after its start.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        print("| File | Reader, CPU s | pandas.read_csv, CPU s | Ratio |")
        print("| --- | --- | --- | --- |")
        for name, frame in tables():
            frame.to_csv(path, index=False)
            compare(name, path)
        refuse_constant(frame[list("abcde")], path)
