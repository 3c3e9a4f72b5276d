"""Deploys to the rig with a meter before each function. Arguments: the folder of functions, and that of the inputs."""

import contextlib
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from localaws.rig import Stack, free_port, running
from team import Team, server_sent_events

from . import memory, report
from .meter import Meter

# What follows a document or an answer, such as its tags, has ended when nothing has been asked for this long.
SETTLE_SECONDS = 2
# It is asked again and again whether a document is ready, and the sweep runs by the clock.
NOT_PART_OF_THE_WORK = ("vault-api", "manage-queue")

Item = TypeVar("Item")


def restart(stack: Stack, function: str, settings: dict[str, str]) -> None:
    """A change of its settings ends a function's running instances."""
    client, name = stack.rig.aws.client("lambda"), f"{stack.name}-{function}"
    variables = client.get_function_configuration(FunctionName=name)["Environment"]["Variables"]
    client.update_function_configuration(FunctionName=name, Environment={"Variables": variables | settings})


def print_counts(name: str, meters: Iterable[Meter], times: int) -> None:
    for counted, total in sorted(sum((meter.take() for meter in meters), Counter[str]()).items()):
        unit = report.size if "bytes" in counted else report.number
        report.figure(f"{name}: {counted}", unit(total / times))


def instances(parent: int) -> Iterator[tuple[str, int]]:
    """The functions among the processes that this one has started."""
    for pid in memory.children(parent):
        with contextlib.suppress(OSError):
            settings = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
            names = [setting for setting in settings if setting.startswith(b"AWS_LAMBDA_FUNCTION_NAME=")]
            yield from [(names[0].decode().partition("-")[2], pid)] if names else instances(pid)


def count_requests(team: Team, meters: dict[str, Meter], inputs: Path) -> None:
    questions = (inputs / "questions.txt").read_text().splitlines()
    working = [meters[name] for name in meters if name not in NOT_PART_OF_THE_WORK]

    def settle() -> None:
        time.sleep(SETTLE_SECONDS)
        while any(time.monotonic() - meter.last_request < SETTLE_SECONDS for meter in working):
            time.sleep(0.2)

    def add(file: Path) -> None:
        team.add(file.name, file.read_bytes())
        settle()

    def ask(question: str) -> None:
        events = dict(server_sent_events(team.request("POST", "/chat", json={"message": question}, stream=True)))
        assert "done" in events, events
        settle()

    def after_the_first(name: str, work: Callable[[Item], None], items: Sequence[Item]) -> None:
        """The first sets up the team's records, or fetches its index."""
        work(items[0])
        for meter in working:
            meter.take()
        for item in items[1:]:
            work(item)
        print_counts(name, working, len(items) - 1)

    after_the_first("a document", add, sorted(inputs.glob("usual-*.pdf")))
    after_the_first("a question", ask, questions)

    restart(team.stack, "vault-api", {"RESTARTED": "yes"})
    meters["vault-api"].take()
    for name in ("a cold search", "a warm search"):
        assert team.search(questions[0])
        print_counts(name, [meters["vault-api"]], 1)

    meters["manage-queue"].take()
    team.stack.rig.aws.client("lambda").invoke(FunctionName=f"{team.stack.name}-manage-queue", Payload="{}")
    print_counts("a sweep of one team", [meters["manage-queue"]], 1)


def main() -> None:
    binaries, inputs = map(Path, sys.argv[1:])
    peaks: Counter[str] = Counter()

    def sample() -> None:
        for name, pid in instances(os.getpid()):
            peaks[name] = max(peaks[name], memory.peak_so_far(pid))

    with running(inputs, free_port()) as rig:
        stack = rig.deploy("docvault", binaries, {})
        functions = [found["FunctionName"] for found in rig.aws.client("lambda").list_functions()["Functions"]]
        meters = {name.removeprefix("docvault-"): Meter(rig.endpoint, rig.stand_ins) for name in functions}
        for name, meter in meters.items():
            restart(stack, name, meter.settings)
        with memory.sampling(sample):
            team = Team.create(stack)
            count_requests(team, meters, inputs)
            usual = peaks.copy()
            team.copy_to_inbox("largest.pdf", (inputs / "largest.pdf").read_bytes())
            largest = team.wait_for("largest.pdf", seconds=600)
            team.request("GET", f"/documents/{largest['id']}/pages/1/image").raise_for_status()
    for name, peak in sorted(peaks.items()):
        report.figure(f"{name}: peak memory", f"{report.size(usual[name])}; with a 250 MB PDF {report.size(peak)}")


if __name__ == "__main__":
    main()
