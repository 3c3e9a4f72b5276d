"""A server on loopback that stands in for the sites of sources, and for the connectors' services."""

import contextlib
import json
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from localaws.protocol import Json


@dataclass
class Website:
    url: str
    pages: dict[str, bytes]

    def publish(self, path: str, content: bytes | Json) -> str:
        """Answers `path` with `content`, whatever the method and the query, and returns its URL."""
        self.pages[path] = content if isinstance(content, bytes) else json.dumps(content).encode()
        return self.url + path


@contextlib.contextmanager
def serving() -> Iterator[Website]:
    pages: dict[str, bytes] = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            page = pages.get(self.path.partition("?")[0])
            self.send_response(404 if page is None else 200)
            self.end_headers()
            self.wfile.write(page or b"")

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Website(f"http://127.0.0.1:{server.server_port}", pages)
        server.shutdown()
