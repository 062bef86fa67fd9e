"""Calling a solver in another process, within a time limit."""

import contextlib
import inspect
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

import cloudpickle
import psutil

from ..certificates.loading import SolverFunction
from ..errors import InputError, unknown_name
from ..io.matrices import read_matrix, read_vector, write_matrix
from . import command_line
from .cases import Problem

# Importing a solver's libraries does not count against a case's time.
STARTUP_SECONDS = 120
# The exit status by which a program skips a case, as in Automake.
SKIP_STATUS = 77
PLACEHOLDERS = ("X", "lam", "gamma", "intercept", "B", "Theta", "c")


class SolverError(Exception):
    """The solver gave no answer. `output` is the end of what it printed."""

    def __init__(self, cause: str, output: str = "") -> None:
        super().__init__(cause)
        self.output = output


class Reply(NamedTuple):
    """What a solver returned, the time that it took, and whether it changed the X it was given."""

    returned: Any
    seconds: float
    overwrote: bool = False


class Runner(Hashable, Protocol):
    """Raises SolverError, or NotImplementedError for a problem that the solver declines.

    After `close`, the next problem meets a solver that remembers none of the earlier ones.
    """

    unsupported: set[str]

    def solve(self, problem: Problem, seconds: float) -> Reply: ...

    def close(self) -> None: ...


class FunctionRunner:
    """A Python function, or its name, in a process that is started again after a crash."""

    def __init__(self, solver: SolverFunction | str) -> None:
        self._source = solver if isinstance(solver, str) else _pickled(solver)
        self._resources = contextlib.ExitStack()
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self.unsupported = set(self._start())
        except SolverError as error:
            self.close()
            raise InputError(str(error)) from None

    def solve(self, problem: Problem, seconds: float) -> Reply:
        if self._process is None:
            self._start()
        arguments = problem.X, problem.lam, problem.gamma, problem.intercept
        return Reply(*self._ask(arguments, seconds))

    def close(self) -> None:
        self._resources.close()
        self._process = None

    def _start(self) -> Any:
        enter, pipe = self._resources.enter_context, subprocess.PIPE
        self._log = enter(tempfile.TemporaryFile("a+b"))  # noqa: SIM115
        command = [sys.executable, "-u", "-P", "-m", "rgmcheck.conformance.worker"]
        self._process = enter(
            subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=self._log, start_new_session=True
            )
        )
        self._thread = enter(ThreadPoolExecutor(1))
        self._resources.callback(_kill, self._process)
        return self._ask((sys.path, self._source), STARTUP_SECONDS)

    def _ask(self, request: object, seconds: float) -> Any:
        process = self._process
        assert process is not None

        def exchange() -> Any:
            assert process.stdin is not None
            assert process.stdout is not None
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
            return pickle.load(process.stdout)

        self._log.truncate(0)
        try:
            reply, deadline = self._thread.submit(exchange), time.monotonic() + seconds
            while wait([reply], 0.05).not_done and time.monotonic() < deadline:
                if process.poll() is not None:
                    _kill(process)  # a child of the dead solver may be holding the pipe open
            status, content = reply.result(0)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            late = isinstance(error, TimeoutError)
            failure = SolverError(
                _late(seconds) if late else _died(process.wait()), _tail(self._log)
            )
            with contextlib.suppress(BrokenPipeError):
                self.close()
            self._process = None
            raise failure from None
        if status == "unsupported":
            raise NotImplementedError(content)
        if status == "failed":
            raise SolverError(content, _tail(self._log))
        return content


class CommandRunner:
    """Any program, through CSV files. No shell reads the template."""

    def __init__(self, template: str) -> None:
        try:
            self._words = command_line.split(template)
        except ValueError as error:
            raise InputError(f"cannot read --command: {error}") from None
        named = set(re.findall(r"\{(\w+)\}", template))
        if unknown := sorted(named - set(PLACEHOLDERS)):
            raise unknown_name("placeholder", unknown[0], PLACEHOLDERS)
        if missing := [name for name in ("X", "lam", "B", "Theta") if name not in named]:
            raise InputError(f"--command must have the placeholder {{{missing[0]}}}")
        if shutil.which(self._words[0]) is None:
            raise InputError(f"cannot find the program {self._words[0]!r}")
        needs = {"gamma": {"gamma"}, "intercept": {"intercept", "c"}}
        self.unsupported = {feature for feature, names in needs.items() if not names <= named}

    def solve(self, problem: Problem, seconds: float) -> Reply:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
            files = {name: Path(folder, f"{name}.csv") for name in ("X", "B", "Theta", "c")}
            write_matrix(files["X"], problem.X)
            numbers = {
                "lam": problem.lam,
                "gamma": problem.gamma,
                "intercept": int(problem.intercept),
            }
            values = {name: str(value) for name, value in (files | numbers).items()}
            words = [re.sub(r"\{(\w+)\}", lambda m: values[m[1]], word) for word in self._words]
            given, start = files["X"].read_bytes(), time.perf_counter()
            status = _run(words, log, seconds)
            taken = time.perf_counter() - start
            if status == SKIP_STATUS:
                raise NotImplementedError
            try:
                if status != 0:
                    raise InputError(_late(seconds) if status is None else _died(status))
                n, p = problem.X.shape
                answer = [read_matrix(files["B"], p), read_matrix(files["Theta"], n)]
                answer += [read_vector(files["c"], p)] if problem.intercept else []
                kept = files["X"].is_file() and files["X"].read_bytes() == given
                return Reply(answer, taken, not kept)
            except InputError as error:
                cause = str(error).replace(str(Path(folder, "x"))[:-1], "")
                raise SolverError(cause, _tail(log)) from None

    def close(self) -> None:
        """Nothing outlives a case."""


def _run(words: list[str], log: IO[bytes], seconds: float) -> int | None:
    """The program's exit status, or None if it ran out of time."""
    try:
        process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
    except OSError as error:
        raise SolverError(f"it could not be started: {error.strerror}") from None
    try:
        return process.wait(seconds)
    except subprocess.TimeoutExpired:
        return None
    finally:
        _kill(process)


def _pickled(solver: SolverFunction) -> bytes:
    """A function in a test module cannot be imported elsewhere, so its code is sent."""
    module = inspect.getmodule(solver)
    local = module is not None and re.search(
        r"(^|\.)(test_\w*|\w*_test|conftest)$", module.__name__
    )
    if local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(solver))
    finally:
        if local:
            cloudpickle.unregister_pickle_by_value(module)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a process and all that it has started, also if it has left them behind."""
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _late(seconds: float) -> str:
    return f"it gave no answer within {seconds:g} s"


def _died(status: int) -> str:
    return f"it was killed by signal {-status}" if status < 0 else f"it exited with status {status}"


def _tail(log: IO[bytes], size: int = 4000) -> str:
    log.seek(max(log.seek(0, 2) - size, 0))
    return log.read().decode(errors="replace")
