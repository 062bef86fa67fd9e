"""The driver's speed-up on two workers, and its time and memory on many compressed replicates.

Usage: python benchmarks/driver.py [TURNS]
"""

import contextlib
import subprocess
import sys
import tempfile
import time

import psutil

DIRECT = "theorem1 --set n=1e5 --set p=5 --set magnitude=20 --set sampler=direct --reps 2200"
COMPRESSED = "theorem1 --set n=1.3e13 --set p=5 --set outliers=3 --set magnitude=1e5"


def verify(options):
    """The whole command's seconds, and the peak resident MiB of its driver and of all processes."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "rgmcheck", "verify", *options.split(), "--out", folder]
        start, own, together = time.perf_counter(), 0, 0
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                sizes = [each.memory_info().rss for each in (run, *run.children(recursive=True))]
                own, together = max(own, sizes[0]), max(together, sum(sizes))
            time.sleep(0.2)
        assert run.returncode == 0
        return time.perf_counter() - start, own / 2**20, together / 2**20


if __name__ == "__main__":
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 3):
        one, two = (verify(f"{DIRECT} --jobs {jobs}")[0] for jobs in (1, 2))
        print(f"one worker {one:.1f} s, two workers {two:.1f} s, speed-up {one / two:.2f}")
    for count in (1_000, 100_000):
        seconds, own, together = verify(f"{COMPRESSED} --reps {count}")
        print(
            f"{count:,} compressed: {seconds:.0f} s, driver {own:.0f} MiB, all {together:.0f} MiB"
        )
