"""What grows with the number of documents, and with the size of one. The vectors are synthetic."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from . import filler, generate, memory, report, vaults
from .processes import Run
from .server import serving
from .setup import Setup

# So many go through the whole pipeline, and the rest are modelled on them.
PIPED_DOCUMENTS = 1_000
BULK_DOCUMENTS, SINGLE_DOCUMENTS, SEARCHES = 200, 15, 100
MAX_TIME_FOR_TEN_TIMES = 12


def _grow(setup: Setup, smaller: Path | None, count: int, vault: Path) -> None:
    """Adds documents of two passages to a copy of the next smaller vault."""
    if smaller:
        vaults.clone(smaller, vault)
    else:
        with setup.scratch() as scratch:
            folder = generate.texts(scratch / "first", setup.writer(100), min(count, PIPED_DOCUMENTS), paragraphs=1)
            vaults.add(setup.binary, vault, folder, setup.toy_environment)
    if smaller or count > PIPED_DOCUMENTS:
        filler.fill(setup, vault, count, PIPED_DOCUMENTS)


def _vaults(setup: Setup) -> Iterator[tuple[int, Path]]:
    vault = None
    for count in sorted(set(setup.scales)):
        vault = setup.kept(f"scale/{count}", partial(_grow, setup, vault, count))
        yield count, vault


def _measure_vault(setup: Setup, count: int, vault: Path) -> None:
    writer = setup.writer(8)

    def note(name: str, times: list[float]) -> None:
        report.figure(f"{count:,}: {name}", report.spread(times, report.seconds))

    with serving(setup.binary, vault, setup.toy_environment) as server:
        client = server.client
        note("start-up", [server.start_seconds])
        note("the first search", [client.time_search(writer.question())])
        note("a search", [client.time_search(writer.question()) for _ in range(SEARCHES)])
        note("the first page of a list", [client.time_get("/documents") for _ in range(SEARCHES)])
        report.figure(f"{count:,}: memory after those", report.size(memory.resident(server.pid)))
        for route in ("/tags", "/totals"):
            note(f"GET {route}", [client.time_get(route) for _ in range(setup.rounds)])
        texts = [writer.document(1).encode() for _ in range(SINGLE_DOCUMENTS)]
        note("one upload to searchable", [client.time_until_searchable(f"{n}.txt", t) for n, t in enumerate(texts)])
    bulk = generate.texts(vault.parent / "bulk", writer, BULK_DOCUMENTS, paragraphs=1)
    took = vaults.add(setup.binary, vault, bulk, setup.toy_environment).seconds
    note(f"each of {BULK_DOCUMENTS} more documents", [took / BULK_DOCUMENTS])


def scale(setup: Setup) -> None:
    """Vaults of more and more documents"""
    for count, vault in _vaults(setup):
        with setup.scratch() as scratch:
            _measure_vault(setup, count, vaults.clone(vault, scratch / "vault"))


def _ten_times(setup: Setup, name: str, ending: str, make: Callable[[int], bytes]) -> None:
    """`make` gives a file of one or of ten units."""
    with setup.scratch() as scratch:

        def add(file: Path) -> Run:
            shutil.rmtree(scratch / "vault", ignore_errors=True)
            return vaults.add(setup.binary, scratch / "vault", file, setup.toy_environment)

        small, large = scratch / f"small.{ending}", scratch / f"large.{ending}"
        small.write_bytes(make(1))
        large.write_bytes(make(10))
        runs = report.take_turns(setup.rounds, {"small": partial(add, small), "large": partial(add, large)})
    times = [[run.seconds for run in runs[side]] for side in ("large", "small")]
    peaks = [[run.peak_bytes for run in runs[side]] for side in ("large", "small")]
    report.ratio(f"{name}: time", times[0], times[1], MAX_TIME_FOR_TEN_TIMES)
    report.ratio(f"{name}: peak memory", peaks[0], peaks[1], None, report.size)


def size(setup: Setup) -> None:
    """A PDF ten times as long, and one ten times as large, from `add` to searchable"""
    writer = setup.writer(9)
    _ten_times(setup, "2,000 pages beside 200", "pdf", lambda units: generate.pdf(writer, 200 * units))
    _ten_times(setup, "250 MB beside 25 MB", "pdf", lambda units: generate.pdf(writer, 100 * units, 2, 259_000))


def text_size(setup: Setup) -> None:
    """250 MB of plain text beside 25 MB, which is the most work that one file can be"""
    writer = setup.writer(10)
    _ten_times(setup, "250 MB beside 25 MB", "txt", lambda units: writer.document(22_400 * units).encode())
