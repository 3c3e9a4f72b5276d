"""How long the README's first command builds from cold."""

import os
import resource

from . import report
from .processes import run_to_end
from .setup import ROOT, Setup


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def build(setup: Setup) -> None:
    """`cargo build --release` from cold, without the downloads"""
    run_to_end(["cargo", "fetch", "--locked"], cwd=ROOT)
    with setup.scratch() as target:
        before = _processor_seconds()
        run = run_to_end(["cargo", "build", "--release"], os.environ | {"CARGO_TARGET_DIR": str(target)}, ROOT)
        report.figure("time", report.seconds(run.seconds))
        report.figure("processor time", report.seconds(_processor_seconds() - before))
        report.figure("the program's size", report.size((target / "release/docvault").stat().st_size))
