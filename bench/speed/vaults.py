"""A vault's folder from outside: filling it, copying it, and reading the passages that it stored."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from harness import BenchError

from .processes import Run, run_to_end

TEAM = "default"
MAX_HEADLINE_CHARACTERS = 300


def add(binary: Path, vault: Path, path: Path, environment: Mapping[str, str]) -> Run:
    """Returns when everything is searchable."""
    run = run_to_end([binary, "add", "--json", "--data", vault, path], environment)
    for document in json.loads(run.output):
        if not document["searchable"] or any("by meaning" in warning for warning in document["warnings"]):
            raise BenchError(f"{document['path']} was not indexed: {document['error'] or document['warnings']}")
    return run


def clone(vault: Path, target: Path) -> Path:
    """Blobs are never changed in place, so links to them will do."""
    shutil.copytree(vault, target, ignore=shutil.ignore_patterns("blobs"), dirs_exist_ok=True)
    shutil.copytree(vault / "blobs", target / "blobs", copy_function=os.link)
    return target


def index_bytes(vault: Path) -> int:
    return sum(pack.stat().st_size for pack in (vault / "blobs/index" / TEAM / "packs").iterdir())


@dataclass(frozen=True)
class Reading:
    """One document's stored text and vectors."""

    file: Path

    def passages(self) -> Iterator[str]:
        """Each as Docvault embeds it: after the document's first line and the heading above it."""
        reading = json.loads(self.file.read_bytes())["data"]
        pages = [page["text"] for page in reading["extracted"]["pages"]]
        lines = [line for page in pages for line in page.splitlines() if any(map(str.isalnum, line))]
        has_headline = len(lines) > 1 and len(lines[0]) <= MAX_HEADLINE_CHARACTERS
        headline = " ".join(lines[0].lstrip("#").split()) if has_headline else ""
        encoded = [page.encode() for page in pages]
        for section in reading["sections"]:
            for span in section["passages"]:
                text = " ".join(encoded[section["page"] - 1][span["start"] : span["end"]].decode().split())
                above = dict.fromkeys([headline, section["heading"] or ""])
                yield "\n".join([*(line for line in above if line not in text), text])

    @property
    def vectors_file(self) -> Path:
        (file,) = self.file.parent.glob("*.vectors")
        return file

    def vectors(self) -> bytes:
        """For each passage a float, which is the scale, and a signed byte for each dimension."""
        return self.vectors_file.read_bytes()[8:]


def readings(vault: Path) -> list[Reading]:
    return [Reading(file) for file in sorted((vault / "blobs/documents").glob("*/*/*.reading.json"))]
