"""Prepares the measurements on the emulated AWS stack, which run in the rig's own Python."""

import subprocess

from harness import BenchError

from . import generate
from .lambdas import built_functions
from .setup import ROOT, Setup

DOCUMENTS = 11


def aws(setup: Setup) -> None:
    """AWS requests and bytes for a document and a question, and each function's memory, on the rig"""
    binaries, writer = built_functions(setup)[0].parent, setup.writer(11)
    with setup.scratch() as scratch:
        for number in range(DOCUMENTS):
            (scratch / f"usual-{number}.pdf").write_bytes(generate.pdf(writer, 5, 2, 100_000))
        (scratch / "largest.pdf").write_bytes(generate.pdf(writer, 100, 2, 2_600_000))
        (scratch / "questions.txt").write_text("\n".join(writer.question() for _ in range(DOCUMENTS)))
        script = 'source infra/tools.sh && PYTHONPATH=bench:infra:tests/aws exec python -m speed.on_rig "$@"'
        with (scratch / "rig.log").open("w+", errors="replace") as log:
            if subprocess.run(["bash", "-c", script, "bash", binaries, scratch], cwd=ROOT, stderr=log).returncode != 0:
                log.seek(0)
                raise BenchError(f"the run on the rig failed: {log.read()[-1_500:]}")
