"""Measures Docvault's speed and memory. Each ratio is Docvault's figure over the peer's, so lower is better."""

import argparse
import os
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path

from harness import RELEASE_BINARY, BenchError, positive, run

from . import aws, build, growth, ingest, lambdas, load, readers, report, search
from .setup import ROOT, Setup

Part = Callable[[Setup], None]
USUAL: list[Part] = [
    readers.pdf,
    readers.jpeg,
    readers.heic,
    ingest.ingest,
    search.search,
    load.first_token,
    lambdas.lambdas,
    load.idle,
    load.load,
    growth.scale,
    growth.size,
]
ONLY_BY_NAME: list[Part] = [ingest.ingest_torch, growth.text_size, aws.aws, build.build]
PARTS = {part.__name__.replace("_", "-"): part for part in USUAL + ONLY_BY_NAME}


def part_named(name: str) -> Part:
    if name not in PARTS:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(PARTS)}")
    return PARTS[name]


def parse_arguments() -> argparse.Namespace:
    listed = [f"  {name:<12} {part.__doc__}{'' if part in USUAL else ' *'}" for name, part in PARTS.items()]
    parser = argparse.ArgumentParser(
        prog="bench/performance",
        description=__doc__,
        epilog="\n".join(["parts (* runs only when it is named):", *listed]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("parts", nargs="*", type=part_named, metavar="PART", help="default: all without a star")
    add("--documents", type=Path, metavar="DIR", help="your PDFs, texts and 12 MP photos; default: generated ones")
    add("--rounds", type=positive, default=5, metavar="N", help="how often each pair runs; default: %(default)s")
    add("--scale", type=positive, action="append", metavar="N", help="a vault's size; default: 1000, 10000 and 100000")
    add("--binary", type=Path, default=os.environ.get("DOCVAULT_BIN", RELEASE_BINARY), metavar="FILE")
    add("--node", default=os.environ.get("DOCVAULT_BENCH_NODE", "node"), metavar="FILE", help="Node 22 or later")
    add("--work", type=Path, default=ROOT / "target/bench", metavar="DIR", help="where models and vaults are kept")
    return parser.parse_args()


def describe_machine(cores: int) -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gigabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    name = processor[1] if processor else platform.machine()
    return f"{name}, {cores} cores, {gigabytes:.0f} GB, load average {os.getloadavg()[0]:.1f}"


def main() -> None:
    arguments = parse_arguments()
    if platform.system() != "Linux":
        raise BenchError("memory is read from /proc, so this runs only on Linux")
    if not arguments.binary.is_file() and arguments.parts != [build.build]:
        raise BenchError(f"{arguments.binary} does not exist: run `cargo build --release`, or pass --binary")
    if arguments.documents and not arguments.documents.is_dir():
        raise BenchError(f"{arguments.documents} is not a folder")
    setup = Setup(
        binary=arguments.binary.resolve(),
        work=arguments.work.resolve(),
        given_documents=arguments.documents and arguments.documents.resolve(),
        rounds=arguments.rounds,
        scales=arguments.scale or [1_000, 10_000, 100_000],
        node_name=arguments.node,
        cores=len(os.sched_getaffinity(0)),
    )
    print(describe_machine(setup.cores))
    unmeasured = 0
    for part in arguments.parts or USUAL:
        report.heading(part.__doc__ or "")
        try:
            part(setup)
        except BenchError as fault:
            report.figure("NOT MEASURED", str(fault))
            unmeasured += 1
    sys.exit(1 if unmeasured else 0)


run(main)
