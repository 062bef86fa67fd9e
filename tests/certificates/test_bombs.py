"""A file that would fill the memory is refused before it is parsed."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from rgmcheck.certificates import checker

REAL = Path(__file__).parents[1] / "data" / "format-2" / "certificate.json"


def within_4_gb():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000, 4_096_000_000))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize(
    ("piece", "limit"),
    [
        (b"[],", "8,500,000 lists"),
        (b"[" * 500 + b"]" * 500 + b",", "8,500,000 lists"),
        (b"0,", "16,000,000 commas"),
        (b'{"":' * 500 + b"0" + b"}" * 500 + b",", "10,000 objects"),
        (b'"a string of text",', "100,000 quotation marks"),
        (b"9" * 5000 + b",", "64 digits"),
    ],
    ids=["empty lists", "nested lists", "zeros", "objects", "strings", "long numbers"],
)
def test_a_json_bomb_is_refused(tmp_path, piece, limit):
    bomb = tmp_path / "bomb.json"
    bomb.write_bytes(b'{"X":[' + piece * (200_000_000 // len(piece)) + b"0]}")
    command = [sys.executable, "-I", "-S", checker.__file__, bomb]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=within_4_gb)
    bomb.unlink()
    assert (done.returncode, f"limit of {limit}" in done.stderr) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
@pytest.mark.parametrize("number", ["1" * 200, "1" * 50 + "." + "1" * 50, "1e-" + "0" * 200])
def test_a_long_number_is_refused_in_any_encoding(rgmcheck, tmp_path, number, encoding):
    text = json.dumps(json.loads(REAL.read_text()) | {"upper": "?"}).replace('"?"', number)
    (tmp_path / "long.json").write_text(text, encoding)
    status, _, err = rgmcheck("recheck long.json")
    assert (status, "limit of 64 digits" in err) == (2, True)


def most_marks(n, p):
    """Upper bounds on the lists and the entries of a certificate for an n-by-p problem."""
    r = max(r for r in range(p + 2) if p * (n + r) * r * r <= checker.MAX_WORK)
    r = min(r + 1, p + 1)
    lists = 4 * n + 4 * p + p * (r + 3) + 20
    return lists, 4 * n * p + 4 * p * p + p * (r * r + r + 5) + 2 * n + 30


def test_the_limits_leave_room_for_every_problem_that_can_be_proved():
    for p in range(1, 1000):
        tallest = min(checker.MAX_ENTRIES // p, checker.MAX_WORK // p**2 - p)
        for n in (1, tallest):
            lists, entries = most_marks(n, p)
            assert lists <= checker.MAX_MARKS[b"["][1]
            assert entries <= checker.MAX_MARKS[b","][1]


def test_running_out_of_memory_is_no_verdict(rgmcheck, monkeypatch):
    def exhausted(_):
        raise MemoryError

    monkeypatch.setattr(checker, "verify", exhausted)
    status, _, err = rgmcheck(f"recheck '{REAL}'")
    assert (status, "out of memory" in err) == (2, True)
