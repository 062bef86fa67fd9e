"""Time the quick profile beside that of another commit. The two take turns.

Usage, in a clone: python benchmarks/profile_against.py COMMIT [TURNS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def unpack(commit, folder):
    """As it would be installed, with bounds/ inside the package."""
    root = Path(__file__).parents[1]
    for part, place in (("rgmcheck", folder), ("bounds", folder / "rgmcheck")):
        archive = subprocess.check_output(["git", "-C", root, "archive", commit, part])
        subprocess.run(["tar", "-x", "-C", place], input=archive, check=True)


def seconds(out, **variables):
    command = [sys.executable, "-P", "-m", "rgmcheck", "verify", "--out", out]
    start = time.perf_counter()
    subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return time.perf_counter() - start


def main(commit, turns="3"):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack(commit, folder)
        for turn in range(int(turns)):
            before = seconds(folder / f"before-{turn}", PYTHONPATH=name)
            now = seconds(folder / f"now-{turn}")
            print(
                f"{commit}: {before:.1f} s, now: {now:.1f} s, ratio {now / before:.2f}", flush=True
            )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
