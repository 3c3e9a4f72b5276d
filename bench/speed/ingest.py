"""From a folder to a vault that can be searched, with the built-in models and every stage."""

import json
import shutil
import sys
from dataclasses import replace

from harness import BenchError

from . import report, vaults
from .processes import Run, run_to_end
from .readers import has_text
from .setup import MODEL, PEERS, Setup


def ingest(setup: Setup) -> None:
    """A folder to searchable, beside onnxruntime alone and a LangChain pipeline"""
    with setup.scratch() as scratch:
        folder, passages, vault = scratch / "documents", scratch / "passages.json", scratch / "vault"
        folder.mkdir()
        files = [file for file in setup.documents(".pdf", ".txt", ".md") if has_text(setup.binary, file)]
        if not files:
            raise BenchError("none of the files has any text")
        for number, file in enumerate(files):
            shutil.copyfile(file, folder / f"{number}{file.suffix.lower()}")

        # How text is cut does not depend on the model, so the passages are found without embedding them.
        vaults.add(setup.binary, vault, folder, setup.environment(DOCVAULT_EMBED_MODEL="none"))
        texts = [passage for reading in vaults.readings(vault) for passage in reading.passages()]
        passages.write_text(json.dumps(texts))
        report.figure("files, and Docvault's passages", f"{len(files):,} and {len(texts):,}")

        def docvault() -> Run:
            shutil.rmtree(vault)
            return vaults.add(setup.binary, vault, folder, setup.environment())

        def onnxruntime() -> Run:
            run = run_to_end([sys.executable, PEERS / "with_onnxruntime.py", setup.model, passages])
            return replace(run, seconds=float(run.output))

        pipeline = [sys.executable, str(PEERS / "with_langchain.py"), MODEL]
        (scratch / "nothing").mkdir()
        cache = setup.kept("models/fastembed", lambda cache: run_to_end([*pipeline, cache, scratch / "nothing"]))
        sides = {"ours": docvault, "alone": onnxruntime, "pipeline": lambda: run_to_end([*pipeline, cache, folder])}
        runs = report.take_turns(setup.rounds, sides)

    times = {name: [run.seconds for run in each] for name, each in runs.items()}
    peaks = {name: [run.peak_bytes for run in each] for name, each in runs.items()}
    report.figure("LangChain's chunks", f"{int(runs['pipeline'][0].output):,}")
    report.ratio("time, beside onnxruntime alone", times["ours"], times["alone"], 1.5)
    report.ratio("time, beside LangChain", times["ours"], times["pipeline"], 1 / 2)
    report.ratio("peak memory, beside LangChain", peaks["ours"], peaks["pipeline"], 1 / 3, report.size)
