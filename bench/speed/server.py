"""A running `docvault serve`, and a client that times it over one open connection."""

import contextlib
import http.client
import json
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import REQUEST_SECONDS, BenchError, create_key, free_address, stop

from .processes import helper
from .vaults import TEAM

POLL_SECONDS = 0.005


class Client:
    def __init__(self, address: str, key: str) -> None:
        self.address, self.key = address, key
        self._connection = http.client.HTTPConnection(address, timeout=REQUEST_SECONDS)

    def _send(self, method: str, route: str, body: object) -> http.client.HTTPResponse:
        is_file = isinstance(body, bytes)
        kind = "application/octet-stream" if is_file else "application/json"
        content = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        self._connection.request(method, route, content, {"Authorization": f"Bearer {self.key}", "Content-Type": kind})
        reply = self._connection.getresponse()
        if reply.status >= 400:
            raise BenchError(f"{method} {route} answered {reply.status}: {reply.read().decode()[:300]}")
        return reply

    def call(self, method: str, route: str, body: object = None) -> Any:
        return json.load(self._send(method, route, body))

    def time_get(self, route: str) -> float:
        began = time.perf_counter()
        self.call("GET", route)
        return time.perf_counter() - began

    def time_search(self, query: str) -> float:
        began = time.perf_counter()
        reply = self.call("POST", "/search", {"query": query, "limit": 10})
        took = time.perf_counter() - began
        if reply["warnings"] or not reply["results"]:
            raise BenchError(f"the search for {query!r} found nothing, or went by words alone: {reply['warnings']}")
        return took

    def time_first_token(self, question: str) -> float:
        began, took = time.perf_counter(), None
        for line in self._send("POST", "/chat", {"message": question}):
            if took is None and line.split() == [b"event:", b"token"]:
                took = time.perf_counter() - began
        if took is None:
            raise BenchError(f"{question!r} got no answer")
        return took

    def time_until_searchable(self, path: str, content: bytes) -> float:
        began = time.perf_counter()
        document = self.call("POST", f"/documents?path={path}", content)
        while not document["searchable"]:
            if document["error"] or time.perf_counter() - began > REQUEST_SECONDS:
                raise BenchError(f"{path} did not become searchable: {document['error']}")
            time.sleep(max(POLL_SECONDS, (time.perf_counter() - began) / 50))
            document = self.call("GET", f"/documents/{document['id']}")
        return time.perf_counter() - began


@dataclass(frozen=True)
class Server:
    pid: int
    client: Client
    start_seconds: float


@contextlib.contextmanager
def serving(binary: Path, vault: Path, environment: Mapping[str, str]) -> Iterator[Server]:
    """Yields once the embedding model is loaded."""
    client = Client(free_address(), create_key(binary, vault, TEAM, environment))
    command = [str(binary), "serve", "--data", str(vault), "--listen", client.address]
    with (vault / "server.log").open("w") as log:
        began = time.perf_counter()
        with subprocess.Popen(command, env=environment, stdout=log, stderr=log) as process:
            try:
                while not _is_healthy(client.address):
                    if process.poll() is not None or time.perf_counter() - began > REQUEST_SECONDS:
                        raise BenchError(f"the server did not start: {Path(log.name).read_text()[-500:]}")
                    time.sleep(POLL_SECONDS)
                yield Server(process.pid, client, time.perf_counter() - began)
            finally:
                stop(process)


def _is_healthy(address: str) -> bool:
    with contextlib.suppress(OSError), contextlib.closing(http.client.HTTPConnection(address)) as connection:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


@contextlib.contextmanager
def scripted_model(tokens: int, seconds_between: float) -> Iterator[dict[str, str]]:
    """Yields the settings that make a server ask this model."""
    with helper([sys.executable, "-m", "speed.scripted_model", str(tokens), str(seconds_between)]) as model:
        yield {"DOCVAULT_CHAT_MODEL": "openai/scripted", "OPENAI_BASE_URL": f"http://127.0.0.1:{model.read()}/v1"}
