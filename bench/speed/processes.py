"""Runs what is measured: a command to its end, or a helper that stays up."""

import contextlib
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import BenchError, stop

from . import memory

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    output: str


def run_to_end(command: Command, environment: Mapping[str, str] | None = None, cwd: Path | None = None) -> Run:
    peaks = [0]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+", errors="replace") as errors:
        began = time.perf_counter()
        with (
            subprocess.Popen(command, env=environment, cwd=cwd, stdout=output, stderr=errors) as process,
            memory.sampling(lambda: peaks.append(memory.peak_so_far(process.pid))),
        ):
            process.wait()
            took = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise BenchError(f"{' '.join(map(str, command))} failed: {errors.read()[-800:].strip()}")
        return Run(took, max(peaks), output.read())


@dataclass(frozen=True)
class Helper:
    """A process that takes and gives lines of JSON."""

    process: subprocess.Popen[bytes]

    def ask(self, request: object) -> Any:
        assert self.process.stdin is not None
        self.process.stdin.write(json.dumps(request).encode() + b"\n")
        self.process.stdin.flush()
        return self.read()

    def read(self) -> Any:
        assert self.process.stdout is not None
        line = self.process.stdout.readline()
        if not line:
            raise BenchError(f"{self.process.args!r} ended early")
        return json.loads(line)


@contextlib.contextmanager
def helper(command: Command, environment: Mapping[str, str] | None = None) -> Iterator[Helper]:
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Helper(process)
        finally:
            stop(process)
