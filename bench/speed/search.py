"""Hybrid search in a large vault. Docvault is asked over HTTP and embeds the query; LanceDB is called in process."""

import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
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
QUERIES_PER_ROUND, WARM_UP_QUERIES, RECALL_QUERIES = 100, 20, 30
PROBES, REFINEMENTS, GOOD_RECALL = [20, 40, 80, 160, 320], [5, 10, 15, 25, 40, 60, 100, 150, 250, 400, 600], 0.9

# Sets how LanceDB looks for the nearest vectors.
Manner = Callable[[Any], Any]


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


def _exact(query: Any) -> Any:
    return query.bypass_vector_index()


def _with_effort(probes: int, refinement: int) -> Manner:
    """Looks into so many parts of the index, and checks so many times ten of what it finds by their true vectors."""
    return lambda query: query.nprobes(probes).refine_factor(refinement)


def _time_lancedb(table: Any, manner: Manner, text: str, vector: list[float]) -> float:
    began = time.perf_counter()
    query = table.search(query_type="hybrid").vector(vector).text(text).distance_type("cosine").select(["text"])
    rows = manner(query).limit(10).to_arrow()
    took = time.perf_counter() - began
    if not rows.num_rows:
        raise BenchError(f"LanceDB found nothing for {text!r}")
    return took


def _manners(table: Any, vectors: Sequence[list[float]]) -> dict[str, Manner]:
    """Without its vector index, with that as it comes, and with the fastest of the efforts that miss little."""

    def nearest(manner: Manner) -> set[tuple[int, str]]:
        queries = (table.search(vector).distance_type("cosine").select(["text", "_distance"]) for vector in vectors)
        found = (manner(query).limit(10).to_arrow()["text"].to_pylist() for query in queries)
        return {(number, text) for number, texts in enumerate(found) for text in texts}

    truth = nearest(_exact)

    def recall(manner: Manner) -> float:
        return len(nearest(manner) & truth) / len(truth)

    def seconds(effort: tuple[int, int]) -> float:
        began = time.perf_counter()
        nearest(_with_effort(*effort))
        return time.perf_counter() - began

    def least_effort(probes: int) -> tuple[int, int] | None:
        efforts = [(probes, refinement) for refinement in REFINEMENTS]
        found = bisect_left(efforts, GOOD_RECALL, key=lambda effort: recall(_with_effort(*effort)))
        return efforts[found] if found < len(efforts) else None

    effort = min(filter(None, map(least_effort, PROBES)), key=seconds, default=(PROBES[-1], REFINEMENTS[-1]))
    report.figure("its tuned nprobes and refine_factor", f"{effort[0]} and {effort[1]}")
    tuned = _with_effort(*effort)
    manners: dict[str, Manner] = {"exact": _exact, "tuned": tuned, "untuned": lambda query: query}
    for name in ("tuned", "untuned"):
        report.figure(f"of the ten nearest, its {name} index finds", f"{recall(manners[name]):.0%}")
    return manners


def search(setup: Setup) -> None:
    """Hybrid search over 100,000 passages with synthetic vectors, beside LanceDB"""
    vault = setup.kept("search/vault", partial(_fill_vault, setup))
    table = lancedb.connect(setup.kept("search/lancedb", partial(_fill_lancedb, vault))).open_table("passages")
    index = report.size(vaults.index_bytes(vault))
    report.figure("passages, and the size of Docvault's index", f"{table.count_rows():,} and {index}")
    writer = setup.writer(3)
    manners = _manners(table, [setup.toy_model.embed(writer.question()) for _ in range(RECALL_QUERIES)])
    with serving(setup.binary, vault, setup.toy_environment) as server:

        def one_round(queries: int) -> dict[str, list[float]]:
            asked = [(text, setup.toy_model.embed(text)) for text in (writer.question() for _ in range(queries))]
            ours = [server.client.time_search(text) for text, _ in asked]
            theirs = {name: [_time_lancedb(table, how, *query) for query in asked] for name, how in manners.items()}
            return theirs | {"ours": ours}

        one_round(WARM_UP_QUERIES)
        rounds = [one_round(QUERIES_PER_ROUND) for _ in range(setup.rounds)]
    for peer in manners:
        for name, rank in (("median", 50), ("99th percentile", 99)):
            ours, theirs = ([report.percentile(times[side], rank) for times in rounds] for side in ("ours", peer))
            report.ratio(f"{name}, beside its {peer} search", ours, theirs, 1 / 2)
