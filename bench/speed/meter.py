"""A proxy on loopback that counts what one function asks of the rig's AWS services."""

import http.client
import json
import math
import threading
import time
from collections import Counter
from collections.abc import Iterable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

# How a request's signature names each service, and how the SDK's settings do.
SERVICES = {"s3": "S3", "dynamodb": "DYNAMODB", "sqs": "SQS", "bedrock": "BEDROCK_RUNTIME"}
REFRAMED = ("transfer-encoding", "content-length", "connection")


class Meter(ThreadingHTTPServer):
    def __init__(self, emulator: str, models: str) -> None:
        super().__init__(("127.0.0.1", 0), Relay)
        self.emulator, self.models = urlsplit(emulator).netloc, urlsplit(models).netloc
        self._counts: Counter[str] = Counter()
        self._lock = threading.Lock()
        self.last_request = 0.0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    @property
    def settings(self) -> dict[str, str]:
        return {f"AWS_ENDPOINT_URL_{name}": f"http://127.0.0.1:{self.server_port}" for name in SERVICES.values()}

    def add(self, counts: dict[str, int]) -> None:
        with self._lock:
            self._counts.update(counts)
            self.last_request = time.monotonic()

    def take(self) -> Counter[str]:
        """What was counted since the last call."""
        with self._lock:
            taken, self._counts = self._counts, Counter()
        return taken


def _units(items: Iterable[Any], unit_bytes: int) -> int:
    """An item's JSON is a little longer than what DynamoDB bills."""
    return sum(math.ceil(len(json.dumps(item)) / unit_bytes) for item in items)


def _dynamodb_units(operation: str, request: Any, reply: Any) -> dict[str, int]:
    match operation:
        case "PutItem" | "DeleteItem":
            return {"dynamodb write units": _units([request.get("Item")], 1_024)}
        case "TransactWriteItems":
            items = [action.get("Put", {}).get("Item") for action in request["TransactItems"]]
            return {"dynamodb write units": 2 * _units(items, 1_024)}
        case "BatchGetItem":
            items = [item for table in reply.get("Responses", {}).values() for item in table]
            return {"dynamodb read units": max(_units(items, 4_096), 1)}
    return {"dynamodb read units": _units([reply], 4_096)}


class Relay(BaseHTTPRequestHandler):
    server: Meter
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def _relay(self) -> None:
        service = self.headers["Authorization"].split("/")[3]
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        upstream = http.client.HTTPConnection(self.server.models if service == "bedrock" else self.server.emulator)
        upstream.request(self.command, self.path, body, dict(self.headers))
        reply = upstream.getresponse()
        content = reply.read()
        upstream.close()
        self._count(service, body, content)

        self.send_response_only(reply.status)
        for name, value in reply.getheaders():
            if name.lower() not in REFRAMED:
                self.send_header(name, value)
        length = reply.getheader("Content-Length", "0") if self.command == "HEAD" else str(len(content))
        self.send_header("Content-Length", length)
        self.end_headers()
        self.wfile.write(content)

    def _count(self, service: str, request: bytes, reply: bytes) -> None:
        operation = self.command
        if target := self.headers["X-Amz-Target"]:
            operation = target.partition(".")[2]
        elif service == "bedrock":
            operation = self.path.rpartition("/")[2]
        elif self.command == "GET" and {"list-type", "versions"} & parse_qs(urlsplit(self.path).query, True).keys():
            # S3 bills it as a write.
            operation = "LIST"
        self.server.add({f"{service} {operation}": 1})
        self.server.add({f"{service} bytes sent": len(request), f"{service} bytes received": len(reply)})
        if service == "dynamodb":
            self.server.add(_dynamodb_units(operation, json.loads(request), json.loads(reply)))

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _relay
