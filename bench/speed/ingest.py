"""From a folder to a vault that can be searched, with the built-in models and every stage."""

import contextlib
import json
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from harness import BenchError

from . import report, vaults
from .processes import Run, run_to_end
from .readers import has_text
from .setup import MODEL, PEERS, Setup

ORIGINAL_MODEL = "sentence-transformers/all-MiniLM-L6-v2"


@contextlib.contextmanager
def _folder(setup: Setup) -> Iterator[Path]:
    """The documents that have text, inside a scratch folder."""
    files = [file for file in setup.documents(".pdf", ".txt", ".md") if has_text(setup.binary, file)]
    if not files:
        raise BenchError("none of the files has any text")
    with setup.scratch() as scratch:
        (folder := scratch / "documents").mkdir()
        for number, file in enumerate(files):
            shutil.copyfile(file, folder / f"{number}{file.suffix.lower()}")
        report.figure("files", f"{len(files):,}")
        yield folder


def _docvault(setup: Setup, folder: Path, **settings: str) -> Run:
    shutil.rmtree(folder.parent / "vault", ignore_errors=True)
    return vaults.add(setup.binary, folder.parent / "vault", folder, setup.environment(**settings))


def _langchain(setup: Setup, python: Path, engine: str, model: str, folder: Path) -> Callable[[], Run]:
    pipeline = [str(python), str(PEERS / "with_langchain.py"), engine, model]
    (nothing := folder.parent / "nothing").mkdir()
    cache = setup.kept(f"models/{engine}", lambda cache: run_to_end([*pipeline, cache, nothing]))
    return lambda: run_to_end([*pipeline, cache, folder])


def _beside_langchain(engine: str, ours: Sequence[Run], theirs: Sequence[Run]) -> None:
    name = f"LangChain on {engine}"
    report.figure("LangChain's chunks", f"{int(theirs[0].output):,}")
    report.ratio(f"time, beside {name}", [run.seconds for run in ours], [run.seconds for run in theirs], 1 / 2)
    own_peaks, their_peaks = ([run.peak_bytes for run in runs] for runs in (ours, theirs))
    report.ratio(f"peak memory, beside {name}", own_peaks, their_peaks, 1 / 3, report.size)


def ingest(setup: Setup) -> None:
    """A folder to searchable, beside onnxruntime alone and a LangChain pipeline on fastembed"""
    with _folder(setup) as folder:
        # How text is cut does not depend on the model, so the passages are found without embedding them.
        _docvault(setup, folder, DOCVAULT_EMBED_MODEL="none")
        texts = [passage for reading in vaults.readings(folder.parent / "vault") for passage in reading.passages()]
        (passages := folder.parent / "passages.json").write_text(json.dumps(texts))
        report.figure("Docvault's passages", f"{len(texts):,}")

        def onnxruntime() -> Run:
            run = run_to_end([sys.executable, PEERS / "with_onnxruntime.py", setup.model, passages])
            return replace(run, seconds=float(run.output))

        pipeline = _langchain(setup, Path(sys.executable), "fastembed", MODEL, folder)
        sides = {"ours": lambda: _docvault(setup, folder), "alone": onnxruntime, "pipeline": pipeline}
        runs = report.take_turns(setup.rounds, sides)
    ours, alone = ([run.seconds for run in runs[side]] for side in ("ours", "alone"))
    report.ratio("time, beside onnxruntime alone", ours, alone, 1.5)
    _beside_langchain("fastembed", runs["ours"], runs["pipeline"])


def _install_torch(folder: Path) -> None:
    run_to_end([sys.executable, "-m", "venv", folder])
    run_to_end([folder / "bin/pip", "install", "--no-deps", "--requirement", PEERS / "torch.txt"])


def ingest_torch(setup: Setup) -> None:
    """A folder to searchable, beside a LangChain pipeline on sentence-transformers, which installs 6 GB"""
    python = setup.kept("python-torch", _install_torch) / "bin/python"
    with _folder(setup) as folder:
        pipeline = _langchain(setup, python, "torch", ORIGINAL_MODEL, folder)
        runs = report.take_turns(setup.rounds, {"ours": lambda: _docvault(setup, folder), "pipeline": pipeline})
    _beside_langchain("sentence-transformers", runs["ours"], runs["pipeline"])
