"""Each function from the start of its process to its first reply, on a Lambda runtime API of this module's own."""

import json
import queue
import subprocess
import threading
import time
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from harness import BenchError

from . import memory, report
from .processes import Command, run_to_end
from .setup import PEERS, ROOT, Setup

START_SECONDS = 30
STARTS_PER_ROUND = 4
HEALTH_CHECK = {
    "version": "2.0",
    "rawPath": "/health",
    "headers": {"host": "localhost"},
    "requestContext": {"http": {"method": "GET", "path": "/health"}, "timeEpoch": 0},
}
# The others consume a queue, and get an empty batch.
EVENTS: dict[str, object] = {"vault-api": HEALTH_CHECK, "chat-stream": HEALTH_CHECK, "manage-queue": {}}


class Runtime(ThreadingHTTPServer):
    """Hands out one event. It also stands in for AWS, as a table with nothing in it."""

    def __init__(self, event: object) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.events = [event]
        self.replies: queue.Queue[tuple[float, str, bytes]] = queue.Queue()
        self.finished = threading.Event()

    def handle_error(self, request: object, client_address: object) -> None:
        """Every function is killed in the middle of a request."""


class Handler(BaseHTTPRequestHandler):
    server: Runtime
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        if not self.server.events:
            self.server.finished.wait()
            return
        self._reply(200, self.server.events.pop())

    def do_POST(self) -> None:
        body = self._body()
        if "/runtime/" in self.path:
            self.server.replies.put((time.perf_counter(), self.path, body))
        self._reply(202 if "/runtime/" in self.path else 200, {})

    def _body(self) -> bytes:
        if length := self.headers["Content-Length"]:
            return self.rfile.read(int(length))
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size + 2)[:size]
        return body

    def _reply(self, status: int, content: object) -> None:
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Lambda-Runtime-Aws-Request-Id", "first")
        self.send_header("Lambda-Runtime-Deadline-Ms", str(int(time.time() + START_SECONDS) * 1000))
        self.send_header("Lambda-Runtime-Invoked-Function-Arn", "arn:aws:lambda:us-east-1:000000000000:function:bench")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: object) -> None:
        pass


def _environment(address: str) -> dict[str, str]:
    return {
        "AWS_LAMBDA_RUNTIME_API": address,
        "AWS_LAMBDA_FUNCTION_NAME": "bench",
        "AWS_LAMBDA_FUNCTION_VERSION": "1",
        "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "1024",
        "AWS_ENDPOINT_URL": f"http://{address}",
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": "/dev/null",
        "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
        "DOCVAULT_TABLE": "bench",
        "DOCVAULT_BUCKET": "bench",
    }


def _start(command: Command, event: object) -> tuple[float, int, set[str]]:
    """The seconds to the first reply, and by then the peak memory and the files that are mapped."""
    with Runtime(event) as runtime:
        threading.Thread(target=runtime.serve_forever, args=[0.02]).start()
        environment, began = _environment(f"127.0.0.1:{runtime.server_port}"), time.perf_counter()
        function = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        try:
            replied, path, body = runtime.replies.get(timeout=START_SECONDS)
            peak, files = memory.peak_so_far(function.pid), memory.mapped_files(function.pid)
        except queue.Empty:
            replied, path, body, peak, files = 0, "", b"", 0, set()
        finally:
            function.kill()
            log, _ = function.communicate()
            runtime.finished.set()
            runtime.shutdown()
    if not path.endswith("/response") or (event == HEALTH_CHECK and b'"statusCode":200' not in body):
        raise BenchError(f"{command[-1]} gave no good reply: {(body + log).decode(errors='replace')[-500:]}")
    return replied - began, peak, files


def built_functions(setup: Setup) -> list[Path]:
    binaries = [setup.binary.parent / crate.name for crate in sorted((ROOT / "functions").iterdir())]
    if missing := [binary for binary in binaries if not binary.is_file()]:
        raise BenchError(f"{missing[0]} does not exist: run `cargo build --release --workspace --exclude docvault`")
    return binaries


def lambdas(setup: Setup) -> None:
    """Each function from start to first reply, beside a bundled Node function with the same AWS clients"""
    binaries, node = built_functions(setup), setup.node
    with setup.scratch() as scratch:
        bundle = scratch / "function.cjs"
        options = ["--bundle", "--minify", "--platform=node", f"--outfile={bundle}"]
        run_to_end([node, PEERS / "node_modules/esbuild/bin/esbuild", PEERS / "lambda.js", *options])
        sides = {file.name: partial(_start, [file], EVENTS.get(file.name, {"Records": []})) for file in binaries}
        sides["node"] = partial(_start, [node, bundle], {})
        # A file that was just written is cached in large pieces, each of which counts whole once it is touched. So
        # both sides' programs are paged in by running them, as on a new instance.
        for file in {file for start in sides.values() for file in start()[2]}:
            memory.evict(file)
        report.take_turns(1, sides)
        runs = report.take_turns(setup.rounds * STARTS_PER_ROUND, sides)
    node_times, node_peaks, _ = zip(*runs.pop("node"), strict=True)
    for name, starts in runs.items():
        times, peaks, _ = zip(*starts, strict=True)
        report.ratio(f"{name}: time", times, node_times, 1 / 4)
        report.ratio(f"{name}: memory", peaks, node_peaks, 1 / 3, report.size)
