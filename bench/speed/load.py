"""A server with the real embedding model: at rest, answering one question, and under load."""

import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from harness import BenchError, create_key, stop

from . import generate, memory, report, vaults
from .processes import helper
from .server import Client, scripted_model, serving
from .setup import Setup

IDLE_GOAL_BYTES = 150 << 20
QUESTIONS_PER_ROUND = 50
STREAMS, STREAM_WORDS, SECONDS_PER_WORD, SECONDS_BETWEEN_STREAMS = 200, 100, 0.2, 0.025
PHASE_SECONDS, SECONDS_BETWEEN_SEARCHES = 20, 0.02


@contextlib.contextmanager
def _small_vault(setup: Setup) -> Iterator[Path]:
    """A copy of a vault with 100 documents and 1,000 passages."""

    def fill(vault: Path) -> None:
        with setup.scratch() as scratch:
            vaults.add(setup.binary, vault, generate.texts(scratch / "a", setup.writer(4), 100, 5), setup.environment())

    with setup.scratch() as scratch:
        yield vaults.clone(setup.kept("small-vault", fill), scratch / "vault")


def idle(setup: Setup) -> None:
    """The memory of an idle server with its model loaded"""
    writer = setup.writer(5)
    with _small_vault(setup) as vault, serving(setup.binary, vault, setup.environment()) as server:

        def note(name: str) -> None:
            time.sleep(2)
            resident = memory.resident(server.pid)
            verdict = "met" if resident <= IDLE_GOAL_BYTES else "MISSED"
            report.figure(name, f"{report.size(resident)}; goal {report.size(IDLE_GOAL_BYTES)}: {verdict}")

        note("after starting")
        for number in range(20):
            server.client.time_until_searchable(f"new/{number}.txt", writer.document(5).encode())
            server.client.time_search(writer.question())
        note("after 20 uploads and searches")


def first_token(setup: Setup) -> None:
    """From a question to the first token of a model that answers at once, beside one search"""
    writer = setup.writer(6)
    with (
        _small_vault(setup) as vault,
        scripted_model(5, 0) as model,
        serving(setup.binary, vault, setup.environment(**model)) as server,
    ):

        def one_round() -> tuple[float, float]:
            questions = [writer.question() for _ in range(QUESTIONS_PER_ROUND)]
            pairs = [(server.client.time_first_token(text), server.client.time_search(text)) for text in questions]
            return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)

        one_round()
        answers, searches = zip(*(one_round() for _ in range(setup.rounds)), strict=True)
    report.ratio("time, beside one search", answers, searches, 1.5)


def _slowest_searches(client: Client, writer: generate.Writer) -> float:
    """The 99th percentile of one phase."""
    times, end = [], time.monotonic() + PHASE_SECONDS
    while time.monotonic() < end:
        times.append(client.time_search(writer.question()))
        time.sleep(SECONDS_BETWEEN_SEARCHES)
    return report.percentile(times, 99)


@contextlib.contextmanager
def _importing(setup: Setup, client: Client, folder: Path) -> Iterator[None]:
    command = [str(setup.binary), "--url", f"http://{client.address}", "add", str(folder)]
    with subprocess.Popen(command, env={"DOCVAULT_API_KEY": client.key}, stdout=subprocess.DEVNULL) as process:
        try:
            yield
            if process.poll() is not None:
                raise BenchError("the import ended before the measurement did")
        finally:
            stop(process)


def load(setup: Setup) -> None:
    """200 chat streams, searches and another team's uploads, during an import"""
    writer = setup.writer(7)
    with _small_vault(setup) as vault, scripted_model(STREAM_WORDS, SECONDS_PER_WORD) as model:
        # Enough to keep every core embedding to the end.
        bulk = generate.texts(vault.parent / "bulk", writer, 250 * setup.cores, paragraphs=10)
        other_key = create_key(setup.binary, vault, "other", setup.environment())
        with serving(setup.binary, vault, setup.environment(**model)) as server:
            client, other = server.client, Client(server.client.address, other_key)

            def uploads(name: str) -> list[float]:
                return [other.time_until_searchable(f"{name}/{n}.txt", writer.document(2).encode()) for n in range(5)]

            upload_alone, search_alone = uploads("alone"), _slowest_searches(client, writer)
            with _importing(setup, client, bulk), helper([sys.executable, "-m", "speed.streams"]) as streams:
                search_importing, upload_importing = _slowest_searches(client, writer), uploads("importing")
                plan = {"address": client.address, "key": client.key, "words": STREAM_WORDS}
                questions = [writer.question() for _ in range(STREAMS)]
                streams.ask(plan | {"questions": questions, "seconds_apart": SECONDS_BETWEEN_STREAMS})
                search_streaming, tally = _slowest_searches(client, writer), streams.read()
                peak = memory.peak_so_far(server.pid)
    report.figure("streams open at once, and dropped", f"{tally['most_at_once']} and {STREAMS - tally['whole']}")
    report.ratio("search's 99th percentile, importing beside idle", [search_importing], [search_alone], 3)
    report.ratio("the same with the streams too", [search_streaming], [search_alone], 3)
    report.ratio("another team's upload to searchable, beside idle", upload_importing, upload_alone, None)
    report.figure("the server's peak memory", report.size(peak))
