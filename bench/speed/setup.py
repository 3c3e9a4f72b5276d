"""What every part starts from: the options, the models, Node, and the folders that are kept between runs."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from huggingface_hub import hf_hub_download

from harness import BenchError

from . import generate, report
from .toy_model import ToyModel

ROOT = Path(__file__).resolve().parents[2]
PEERS = ROOT / "bench/peers"
MODEL = "Xenova/all-MiniLM-L6-v2"
OLDEST_NODE = 22


@dataclass
class Setup:
    binary: Path
    work: Path
    given_documents: Path | None
    rounds: int
    scales: list[int]
    node_name: str
    cores: int

    def kept(self, name: str, make: Callable[[Path], object]) -> Path:
        """A folder that `make` fills on the first run. After an interruption it starts again from nothing."""
        folder, finished = self.work / name, self.work / f"{name}.finished"
        if not (finished.exists() and folder.exists()):
            report.progress(f"making {folder}, which later runs reuse")
            finished.unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            make(folder)
            finished.touch()
        return folder

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """On the same disk as what is kept, since /tmp may be memory."""
        self.work.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=self.work) as folder:
            yield Path(folder)

    @cached_property
    def model(self) -> Path:
        """The built-in embedding model, where `environment` makes Docvault look for it."""

        def fetch(folder: Path) -> None:
            for file in ("tokenizer.json", "onnx/model_quantized.onnx"):
                hf_hub_download(MODEL, file, local_dir=folder)

        return self.kept(f"models/{MODEL.replace('/', '--')}", fetch)

    @cached_property
    def toy_model(self) -> ToyModel:
        return ToyModel(self.kept("models/toy", lambda folder: ToyModel.write(folder, self.model / "tokenizer.json")))

    def writer(self, seed: int) -> generate.Writer:
        return generate.Writer(self.model / "tokenizer.json", seed)

    def environment(self, **settings: str) -> dict[str, str]:
        """The built-in models, none of the caller's own settings, and no PATH on which to find Tesseract."""
        return {"DOCVAULT_MODEL_CACHE": str(self.model.parent), "DOCVAULT_RATE_LIMIT": "off", "PATH": ""} | settings

    @property
    def toy_environment(self) -> dict[str, str]:
        return self.environment(DOCVAULT_EMBED_MODEL=str(self.toy_model.folder))

    def documents(self, *endings: str, fits: Callable[[Path], bool] = Path.is_file) -> list[Path]:
        """The caller's files of these kinds, or generated ones if there are none."""

        def within(folder: Path) -> list[Path]:
            return sorted(file for file in folder.rglob("*") if file.suffix.lower() in endings and fits(file))

        if self.given_documents and (given := within(self.given_documents)):
            return given
        report.progress(f"on generated {', '.join(endings)} files")
        return within(self.kept("documents", lambda folder: generate.sample_folder(folder, self.writer(1))))

    @cached_property
    def node(self) -> Path:
        program = shutil.which(self.node_name)
        version = subprocess.check_output([program, "--version"], text=True).strip() if program else "v0"
        if program is None or int(version[1:].partition(".")[0]) < OLDEST_NODE:
            raise BenchError(f"this part needs Node {OLDEST_NODE} or later: put it on PATH, or name it with --node")
        beside_node = {"PATH": f"{Path(program).parent}{os.pathsep}{os.environ.get('PATH', '')}"}
        if subprocess.run([PEERS / "install"], env=os.environ | beside_node, check=False).returncode != 0:
            raise BenchError("the Node peers could not be installed, for the reason above")
        report.progress(f"with Node {version}")
        return Path(program)
