"""Reading files: the text of PDFs, and photos made ready for a model.

Docvault starts a process for each file, as its pipeline does, and that counts. The peers are loaded and warm.
"""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, PIPE

from harness import BenchError

from . import generate, report
from .processes import Helper, helper
from .setup import PEERS, Setup

# The seconds that a file took, and the size of the result: 0 if there is none.
Reader = Callable[[Path], tuple[float, int]]
RENDER = {"Render": {"pages": [1], "max_side": 2048}}
OURS = "Docvault"


def _docvault(binary: Path, task: object, file: Path) -> tuple[float, int]:
    """Speaks to the parser's process as shared/src/sandbox.rs does."""
    frames = [json.dumps([file.name, None, task]).encode(), file.read_bytes()]
    request = b"".join(len(frame).to_bytes(8) + frame for frame in frames)
    began, environment = time.perf_counter(), {"DOCVAULT_PARSER_MEMORY": str(4 << 30)}
    with subprocess.Popen([binary], stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        # `communicate` would hand the file over 4 KB at a time.
        with contextlib.suppress(BrokenPipeError), child.stdin:
            child.stdin.write(request)
        reply = child.stdout.read()
    took = time.perf_counter() - began
    head_end = 8 + int.from_bytes(reply[:8])
    head = json.loads(reply[8:head_end]) if child.returncode == 0 else {}
    if "Ok" not in head:
        return took, 0
    if task == RENDER:
        return took, len(reply) - head_end
    return took, sum(len(page["text"].strip()) for page in head["Ok"][0][0]["pages"] if not page.get("unread"))


def has_text(binary: Path, file: Path) -> bool:
    """False for a scan, and for a file that is locked, damaged or empty."""
    return _docvault(binary, "Read", file)[1] > 0


def _peer(process: Helper, task: str, file: Path) -> tuple[float, int]:
    took, size = process.ask([task, str(file)])
    return took, size


def _race(setup: Setup, files: Sequence[Path], readers: Mapping[str, Reader]) -> dict[str, list[float]]:
    """Each reader's total in each round, over the files that all of them can read. Finding those is the warm-up."""
    readable = [file for file in files if all(read(file)[1] for read in readers.values())]
    if not readable:
        raise BenchError(f"none of the {len(files)} files can be read by all of {', '.join(readers)}")
    total_bytes = sum(file.stat().st_size for file in readable)
    report.figure("files that every side reads", f"{len(readable)} of {len(files)}, {report.size(total_bytes)}")
    by_file = [
        report.take_turns(setup.rounds, {name: partial(read, file) for name, read in readers.items()})
        for file in readable
    ]
    return {name: [sum(runs[name][turn][0] for runs in by_file) for turn in range(setup.rounds)] for name in readers}


def pdf(setup: Setup) -> None:
    """The text of PDFs, beside unpdf and pypdfium2"""
    with helper([setup.node, PEERS / "readers.js"]) as node, helper([sys.executable, PEERS / "with_pdfium.py"]) as py:
        readers: dict[str, Reader] = {
            OURS: partial(_docvault, setup.binary, "Read"),
            "unpdf": partial(_peer, node, "pdf"),
            "pypdfium2": partial(_peer, py, "pdf"),
        }
        times = _race(setup, setup.documents(".pdf"), readers)
    report.ratio("time, beside unpdf", times[OURS], times["unpdf"], 1 / 4)
    report.ratio("time, beside pypdfium2", times[OURS], times["pypdfium2"], 1.5)


def _photos(setup: Setup, task: str, endings: Sequence[str], peer: str, goal: float) -> None:
    files = setup.documents(*endings, fits=lambda file: 11 <= generate.megapixels(file) <= 13)
    with helper([setup.node, PEERS / "readers.js"]) as node:
        times = _race(setup, files, {OURS: partial(_docvault, setup.binary, RENDER), peer: partial(_peer, node, task)})
    report.ratio(f"time, beside {peer}", times[OURS], times[peer], goal)


def jpeg(setup: Setup) -> None:
    """A 12 MP JPEG to a JPEG of 2048 px, beside sharp"""
    _photos(setup, "jpeg", (".jpg", ".jpeg"), "sharp", 1)


def heic(setup: Setup) -> None:
    """A 12 MP HEIC to a JPEG of 2048 px, beside heic-convert and sharp"""
    _photos(setup, "heic", (".heic", ".heif", ".hif"), "heic-convert and sharp", 1 / 3)
