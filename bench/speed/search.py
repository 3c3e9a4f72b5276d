"""Hybrid search in a large vault. Docvault is asked over HTTP and embeds the query; LanceDB is called in process."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import lancedb
import numpy
import pyarrow

from harness import BenchError

from . import generate, report, vaults
from .server import serving
from .setup import Setup
from .toy_model import DIMENSIONS

DOCUMENTS, PARAGRAPHS = 1_000, 50
QUERIES_PER_ROUND, WARM_UP_QUERIES = 100, 20


def _fill_vault(setup: Setup, vault: Path) -> None:
    with setup.scratch() as scratch:
        folder = generate.texts(scratch / "texts", setup.writer(2), DOCUMENTS, PARAGRAPHS)
        vaults.add(setup.binary, vault, folder, setup.toy_environment)


def _fill_lancedb(vault: Path, folder: Path) -> None:
    readings = vaults.readings(vault)
    layout = numpy.dtype([("scale", "<f4"), ("steps", "i1", DIMENSIONS)])
    stored = numpy.frombuffer(b"".join(reading.vectors() for reading in readings), layout)
    floats = stored["steps"].astype("float32") * stored["scale"][:, None]
    columns = {
        "text": [passage for reading in readings for passage in reading.passages()],
        "vector": pyarrow.FixedSizeListArray.from_arrays(pyarrow.array(floats.ravel()), DIMENSIONS),
    }
    table = lancedb.connect(folder).create_table("passages", pyarrow.table(columns), mode="overwrite")
    table.create_fts_index("text")
    table.create_index(metric="cosine")


def _time_lancedb(table: Any, text: str, vector: list[float], is_exact: bool) -> float:
    began = time.perf_counter()
    query = table.search(query_type="hybrid").vector(vector).text(text).distance_type("cosine").select(["text"])
    rows = (query.bypass_vector_index() if is_exact else query).limit(10).to_arrow()
    took = time.perf_counter() - began
    if not rows.num_rows:
        raise BenchError(f"LanceDB found nothing for {text!r}")
    return took


def search(setup: Setup) -> None:
    """Hybrid search over 100,000 passages with synthetic vectors, beside LanceDB"""
    vault = setup.kept("search/vault", partial(_fill_vault, setup))
    table = lancedb.connect(setup.kept("search/lancedb", partial(_fill_lancedb, vault))).open_table("passages")
    index = report.size(vaults.index_bytes(vault))
    report.figure("passages, and the size of Docvault's index", f"{table.count_rows():,} and {index}")
    writer = setup.writer(3)
    with serving(setup.binary, vault, setup.toy_environment) as server:

        def one_round(queries: int) -> dict[str, list[float]]:
            asked = [(text, setup.toy_model.embed(text)) for text in (writer.question() for _ in range(queries))]
            sides = {
                "ours": lambda: [server.client.time_search(text) for text, _ in asked],
                "exact": lambda: [_time_lancedb(table, *query, is_exact=True) for query in asked],
                "approximate": lambda: [_time_lancedb(table, *query, is_exact=False) for query in asked],
            }
            return {name: times for name, (times,) in report.take_turns(1, sides).items()}

        one_round(WARM_UP_QUERIES)
        rounds = [one_round(QUERIES_PER_ROUND) for _ in range(setup.rounds)]
    for peer in ("exact", "approximate"):
        for name, rank in (("median", 50), ("99th percentile", 99)):
            ours, theirs = ([report.percentile(times[side], rank) for times in rounds] for side in ("ours", peer))
            report.ratio(f"{name}, beside its {peer} search", ours, theirs, 1 / 2)
