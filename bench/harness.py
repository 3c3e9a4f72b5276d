"""What the benchmarks share: reading a BEIR-style folder, and driving a `docvault` server on loopback."""

import argparse
import contextlib
import hashlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

RELEASE_BINARY = Path(__file__).resolve().parent.parent / "target/release/docvault"
START_SECONDS = 300  # A first start downloads the embedding model.
REQUEST_SECONDS = 300
INDEX_SECONDS_PER_DOCUMENT = 3600  # Documents are not indexed in upload order, so one may wait for all the others.
POLL_SECONDS = 0.2
WITHOUT_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))

Item = TypeVar("Item")


class BenchError(Exception):
    """A fault that the person running the benchmark can mend."""


@dataclass(frozen=True)
class Vault:
    """A running server, called as the admin of one team."""

    url: str
    key: str

    def get(self, route: str) -> Any:
        return self._call(route, None, {})

    def post(self, route: str, body: Mapping[str, object]) -> Any:
        return self._call(route, json.dumps(body).encode(), {"Content-Type": "application/json"})

    def add(self, texts: Mapping[str, str]) -> dict[str, str]:
        """Makes the texts searchable, and returns each one's name by its document id."""
        print(f"adding {len(texts)} documents", file=sys.stderr)
        # Numbered paths, because file names are searched too and a data set's ids can give the topic away.
        names = {self._upload(f"{number}.txt", text): name for number, (name, text) in enumerate(texts.items())}
        for document_id, name in names.items():
            self._wait_until_indexed(document_id, name)
        return names

    def _upload(self, path: str, text: str) -> str:
        route = "/documents?" + urllib.parse.urlencode({"path": path})
        return str(self._call(route, text.encode(), {"Content-Type": "text/plain; charset=utf-8"})["id"])

    def _wait_until_indexed(self, document_id: str, name: str) -> None:
        def is_indexed() -> bool:
            document = self.get(f"/documents/{document_id}")
            if document["searchable"]:
                return bool(document["status"] != "pending")
            if document["status"] != "pending" and (document.get("error") or document["state"] == "unsupported"):
                raise BenchError(f"document {name} was not indexed: {document.get('error') or document['state']}")
            return False

        wait_until(is_indexed, INDEX_SECONDS_PER_DOCUMENT, f"document {name}")

    def _call(self, route: str, body: bytes | None, headers: dict[str, str]) -> Any:
        request = urllib.request.Request(self.url + route, body, {"Authorization": f"Bearer {self.key}", **headers})
        try:
            with WITHOUT_PROXY.open(request, timeout=REQUEST_SECONDS) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as refusal:
            reason = refusal.read().decode(errors="replace")[:300]
            raise BenchError(f"{request.get_method()} {route} answered {refusal.code}: {reason}") from refusal


def wait_until(condition: Callable[[], bool], seconds: float, subject: str) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise BenchError(f"gave up waiting for {subject} after {seconds} s")
        time.sleep(POLL_SECONDS)


@contextlib.contextmanager
def serve(binary: Path, data: Path | None, texts: Mapping[str, str]) -> Iterator[tuple[Vault, dict[str, str]]]:
    """Yields a vault that holds exactly these texts, and their names by document id."""
    if not binary.is_file():
        raise BenchError(f"{binary} does not exist: run `cargo build --release`, or pass --binary")
    # A team per corpus lets several corpora share a kept folder without seeing each other's documents.
    team = "bench-" + hashlib.sha256(json.dumps(list(texts.items())).encode()).hexdigest()[:12]
    environment = {
        name: value for name, value in os.environ.items() if name not in ("DOCVAULT_URL", "DOCVAULT_API_KEY")
    }
    environment["DOCVAULT_RATE_LIMIT"] = "off"
    with tempfile.TemporaryDirectory(prefix="docvault-bench-") as scratch:
        folder, log_path, address = data or Path(scratch, "data"), Path(scratch, "server.log"), free_address()
        vault = Vault(f"http://{address}", create_key(binary.resolve(), folder, team, environment))
        command = [str(binary.resolve()), "serve", "--data", str(folder), "--listen", address]
        with log_path.open("w") as log, subprocess.Popen(command, env=environment, stdout=log, stderr=log) as server:
            try:
                wait_until(lambda: is_ready(vault, server, log_path), START_SECONDS, "the server to start")
                yield vault, vault.add(texts)
            finally:
                stop(server)


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def create_key(binary: Path, folder: Path, team: str, environment: Mapping[str, str]) -> str:
    options = ["--data", str(folder), "--user", f"{team}@example.com", "--team", team, "--level", "10"]
    result = subprocess.run(
        [str(binary), "keys", "create", *options], env=environment, capture_output=True, text=True, check=False
    )
    if result.returncode != 0:
        raise BenchError(f"`docvault keys create` failed: {result.stderr.strip()}")
    return result.stdout.strip()


def is_ready(vault: Vault, server: subprocess.Popen[bytes], log_path: Path) -> bool:
    if server.poll() is not None:
        raise BenchError(f"the server exited: {log_path.read_text(errors='replace')[-500:].strip()}")
    try:
        with WITHOUT_PROXY.open(f"{vault.url}/health", timeout=REQUEST_SECONDS):
            return True
    except OSError:
        return False


def stop(server: subprocess.Popen[bytes]) -> None:
    server.terminate()
    try:
        server.wait(timeout=10)
    except subprocess.TimeoutExpired:
        server.kill()


def read_json_lines(path: Path) -> Iterator[Any]:
    with path.open(encoding="utf-8-sig") as lines:
        for number, line in enumerate(lines, start=1):
            if not line.strip():
                continue
            try:
                yield json.loads(line)
            except json.JSONDecodeError as fault:
                raise BenchError(f"{path}, line {number}, is not JSON: {fault.msg}") from fault


def read_corpus(folder: Path) -> dict[str, str]:
    """Each document's title and text by its id, without the empty ones."""
    texts = {
        str(row["_id"]): f"{row.get('title') or ''}\n\n{row['text'] or ''}".strip()
        for row in read_json_lines(folder / "corpus.jsonl")
    }
    return {name: text for name, text in texts.items() if text}


def spread(items: Sequence[Item], limit: int | None) -> list[Item]:
    """At most `limit` items, evenly spaced, since data sets are often sorted by topic."""
    count = min(len(items), limit or len(items))
    return [items[index * len(items) // count] for index in range(count)]


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    binary = os.environ.get("DOCVAULT_BIN", RELEASE_BINARY)
    parser.add_argument("--binary", type=Path, default=binary, help="default: $DOCVAULT_BIN, or the release build")
    parser.add_argument("--data", type=Path, metavar="DIR", help="keep the vault here, and reuse it on later runs")
    parser.add_argument("--max-queries", type=positive, metavar="N", help="use N evenly spaced queries")
    return parser


def run(main: Callable[[], None]) -> None:
    """Runs a benchmark, turning bad input into one line on stderr and exit status 1."""
    try:
        main()
    except KeyError as field:
        sys.exit(f"error: a record lacks the field {field}")
    except (BenchError, OSError, UnicodeError) as fault:
        sys.exit(f"error: {fault}")
