"""Fills a vault with many documents, several times faster than the pipeline could.

Each is written straight into the stores, with text and random vectors of its own, and with the title and tags of one
that did go through the pipeline. Docvault's own writer then indexes them.
"""

import contextlib
import hashlib
import itertools
import json
import sqlite3
import struct
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy

from harness import BenchError, wait_until

from .generate import Writer
from .server import serving
from .setup import Setup
from .toy_model import DIMENSIONS
from .vaults import TEAM, Reading

INDEX_SECONDS = 3_600
SELECT_DOCUMENTS = f"SELECT data FROM items WHERE pk = '{TEAM}#documents' ORDER BY sk"


def _stored(data: object) -> str:
    return json.dumps({"format": 1, "data": data})


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _vectors(writer: Writer, count: int) -> bytes:
    rows = writer.random.integers(-127, 128, (count, DIMENSIONS), dtype="int8")
    vectors = [struct.pack("<f", 1 / numpy.linalg.norm(row)) + row.tobytes() for row in rows]
    return struct.pack("<II", 1, len(vectors[0])) + b"".join(vectors)


def _write_blobs(blobs: Path, pattern: Any, document: Any, text: str, writer: Writer) -> None:
    like = Reading(blobs / pattern["id"] / f"{pattern['reading']['digest']}.reading.json")
    middle = text.index(" ", len(text) // 2)
    passages = [{"start": 0, "end": middle}, {"start": middle + 1, "end": len(text)}]
    reading = json.loads(like.file.read_bytes())["data"]
    reading["extracted"]["pages"] = [{"number": 1, "text": text}]
    reading["sections"] = [{"page": 1, "heading": None, "passages": passages}]
    folder = blobs / document["id"]
    folder.mkdir()
    (folder / f"{document['file']['sha256']}.original").write_text(text)
    (folder / like.file.name).write_text(_stored(reading))
    (folder / like.vectors_file.name).write_bytes(_vectors(writer, len(passages)))


def _records(document: Any) -> Iterator[tuple[str, str, object]]:
    """As shared/src/store/keys.rs places them."""
    name, file, path, since = document["id"], document["file"], document["path"], document["created_at"]
    about = {"team": TEAM, "document": name}
    version = {"team": TEAM, "document_id": name, "uploaded_by": document["owner_id"], "created_at": since}
    yield "documents", name, document
    yield "paths", _digest(f"\0{path}")[:32], about | {"collection": None, "path": path, "inbox": {}}
    yield f"versions#{name}", f"{1:012}", version | file
    yield f"copies#{file['sha256']}", name, about | {"sha256": file["sha256"], "since": since}
    yield "changes", name, about | {"noted_at": since}


def fill(setup: Setup, vault: Path, count: int, patterns: int) -> None:
    """Brings the vault up to `count` documents, which take after its first `patterns`."""
    writer, millisecond = setup.writer(count), time.time_ns() // 1_000_000
    with contextlib.closing(sqlite3.connect(vault / "table.sqlite")) as table, table:
        held = table.execute(SELECT_DOCUMENTS).fetchall()
        oldest = itertools.cycle([json.loads(data)["data"] for (data,) in held[:patterns]])
        for number, pattern in zip(range(len(held), count), oldest, strict=False):
            text = writer.document(1)
            file = pattern["file"] | {"size": len(text), "sha256": _digest(text)}
            document = pattern | {"id": f"{millisecond:012x}{number:020x}", "path": f"more/{number}.txt", "file": file}
            _write_blobs(vault / "blobs/documents" / TEAM, pattern, document, text, writer)
            rows = [(f"{TEAM}#{kind}", sort, _stored(data)) for kind, sort, data in _records(document)]
            table.executemany("INSERT INTO items (pk, sk, revision, data) VALUES (?, ?, 1, ?)", rows)
    with serving(setup.binary, vault, setup.toy_environment) as server:

        def is_indexed() -> bool:
            with contextlib.closing(sqlite3.connect(vault / "table.sqlite")) as table:
                return not table.execute("SELECT 1 FROM items WHERE pk = ? LIMIT 1", [f"{TEAM}#changes"]).fetchall()

        wait_until(is_indexed, INDEX_SECONDS, "the index")
        found = server.client.call("POST", "/search", {"query": f"more/{count - 1}.txt", "mode": "keyword"})["results"]
    if f"more/{count - 1}.txt" not in [result["path"] for result in found]:
        raise BenchError("the documents that were written into the vault are not found: has their format changed?")
