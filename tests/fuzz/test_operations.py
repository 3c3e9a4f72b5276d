"""No request that is made from the OpenAPI file, valid or not, gets a 5xx or a reply that the file does not allow."""

import json
import os
import re
import subprocess
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.specs.openapi.checks import response_schema_conformance

ROOT = Path(__file__).parents[2]
BINARY = os.environ.get("DOCVAULT_BIN", str(ROOT / "target/debug/docvault"))
EXAMPLES = int(os.environ.get("DOCVAULT_FUZZ_EXAMPLES", "16"))
OPENAPI = json.loads((ROOT / "docs/openapi.json").read_text())
SCHEMA = schemathesis.openapi.from_dict(OPENAPI)

# Routes by the first part of their path. A new one has to be put into one of the two before anything is sent.
STAYS_AT_HOME = {
    *("auth", "health", "keys", "me", "openapi.json", "reindex", "users"),
    *("clients", "collections", "documents", "facets", "search", "shared", "signed", "tags", "totals", "uploads"),
    *("chat", "doctor", "feedback", "interactions", "mcp", "models", "rag", "v1"),
    *("credits", "topics", "transactions"),
    *("backlog", "export", "import", "repair"),
}
# These call a service whose address is in `environment`, or fetch a URL of the body, which `LoopbackSession` replaces.
REACHES_OUT = {"connectors", "maintainSource", "manageQueue", "sync", "webhooks"}


def subject(path: str) -> str:
    return path.split("/")[1]


def operations() -> list[str]:
    """Those that set something up come first, and those that change settings or take things away come last."""
    every = [(method.upper(), path) for path, methods in OPENAPI["paths"].items() for method in methods]
    safe = [(method, path) for method, path in every if subject(path) in STAYS_AT_HOME | REACHES_OUT]
    safe.sort(key=lambda operation: ["POST", "GET", "PATCH", "PUT", "DELETE"].index(operation[0]))
    return [f"{method} {path}" for method, path in safe]


class RefusingProvider(BaseHTTPRequestHandler):
    """Stands in for every host that the server knows of. It has one page, for sources."""

    calls = 0

    def do_POST(self) -> None:
        RefusingProvider.calls += 1
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_error(403)

    def do_GET(self) -> None:
        if self.path != "/page":
            return self.do_POST()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"<!doctype html><p>The office closes at six.</p>")

    def log_message(self, format: str, *args: Any) -> None:
        pass


def with_texts_changed(value: Any, change: Callable[[str, str], str], name: str = "") -> Any:
    """`change` gets each text in a JSON value, after the name of its member."""
    match value:
        case str():
            return change(name, value)
        case list():
            return [with_texts_changed(item, change) for item in value]
        case dict():
            return {name: with_texts_changed(item, change, name) for name, item in value.items()}
    return value


class LoopbackSession(requests.Session):
    """Replaces each text in a body that could be read as a web address, so the server is told of none but `page`."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.page, self.trust_env = page, False

    def prepare_request(self, request: requests.Request) -> requests.PreparedRequest:
        prepared = super().prepare_request(request)
        try:
            body = json.loads(prepared.body or "")
        except ValueError:
            if prepared.body and subject(prepared.path_url) in REACHES_OUT:
                # The server's parser might make more of it than Python's did.
                prepared.prepare_body(b"{not JSON", None)
            return prepared
        # A URL parser passes over tabs and line breaks, even within the scheme.
        kept = with_texts_changed(body, lambda _, text: self.page if "http" in "".join(text.lower().split()) else text)
        prepared.prepare_body(json.dumps(kept).encode(), None)
        return prepared


@dataclass
class Server:
    url: str
    session: LoopbackSession
    real_ids: dict[str, str]


@pytest.fixture(scope="module")
def environment(tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[str, str]]:
    with ThreadingHTTPServer(("127.0.0.1", 0), RefusingProvider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        endpoints = ["OPENAI_BASE_URL", "ANTHROPIC_BASE_URL", "AWS_ENDPOINT_URL", "HF_ENDPOINT"]
        endpoints += ["DOCVAULT_FATHOM_URL", "DOCVAULT_HELPSCOUT_URL"]
        folder = tmp_path_factory.mktemp("fuzz")
        yield dict.fromkeys(endpoints, f"http://127.0.0.1:{provider.server_port}") | {
            "HOME": str(folder),
            "DOCVAULT_DATA": str(folder / "vault"),
            "DOCVAULT_EMBED_MODEL": "none",
            "DOCVAULT_FETCH_ALLOW": "127.0.0.1",
            "DOCVAULT_RATE_LIMIT": "off",
            "DOCVAULT_LOG": "error",
            "AWS_ACCESS_KEY_ID": "none",
            "AWS_SECRET_ACCESS_KEY": "none",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        provider.shutdown()


@pytest.fixture(scope="module")
def server(environment: dict[str, str]) -> Iterator[Server]:
    def docvault(*arguments: str) -> Any:
        return json.loads(subprocess.check_output([BINARY, "--json", *arguments], env=environment))

    document = docvault("add", str(ROOT / "examples/boxwood-invoice-2025-03.pdf"))[0]
    admin, other = (docvault("keys", "create", "--user", f"{name}@example.com") for name in ("admin", "other"))
    command = [BINARY, "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            url, session = process.stdout.readline().split()[-1], LoopbackSession(f"{environment['HF_ENDPOINT']}/page")
            session.headers["Authorization"] = f"Bearer {admin['key']}"
            question = {"message": "What does Boxwood charge?", "stream": False}
            item = {"requestBody": {"sourceUrl": session.page, "sourceDate": "auto"}}
            real_ids = {
                "manageQueue": session.post(f"{url}/manageQueue/submit", json=item).json()["id"],
                "documents": document["id"],
                "keys": other["id"],
                "users": session.get(f"{url}/users").json()["items"][1]["id"],
                "clients": session.post(f"{url}/clients", json={"name": "Acme"}).json()["id"],
                "chat": session.post(f"{url}/chat", json=question).json()["session_id"],
            }
            yield Server(url, session, real_ids)
            assert session.get(f"{url}/me").ok, "the requests were no longer getting past the door"
        finally:
            process.terminate()


def test_every_route_is_known_to_stay_at_home_or_to_reach_out() -> None:
    assert {subject(path) for path in OPENAPI["paths"]} <= STAYS_AT_HOME | REACHES_OUT


@pytest.mark.parametrize("address", ["https://example.invalid/", " HT\tTP:example.invalid"])
def test_no_generated_address_is_sent(address: str) -> None:
    request = requests.Request("POST", "http://127.0.0.1/", json={"a": [{"sourceUrl": address}, address, "word"]})
    body = LoopbackSession("home").prepare_request(request).body
    assert json.loads(body or "") == {"a": [{"sourceUrl": "home"}, "home", "word"]}


@pytest.mark.parametrize("name", operations())
def test_an_operation(server: Server, name: str) -> None:
    method, path = name.split()
    cases = st.one_of([SCHEMA[path][method].as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode])

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.sampled_from([True, True, True, False]))
    def send(case: Any, names_something_real: bool) -> None:
        if names_something_real and subject(path) in server.real_ids and (first := re.search(r"{(\w+)}", path)):
            case.path_parameters[first[1]] = server.real_ids[subject(path)]
        if names_something_real:
            # Chance alone would hardly ever make either, and the request would get no further than its parser.
            real = {"sourceUrl": server.session.page, "sourceDate": "2025-01-01"}
            case.body = with_texts_changed(case.body, real.get)
        calls_before = RefusingProvider.calls
        response = case.call(base_url=server.url, session=server.session, allow_redirects=False)
        is_the_providers_fault = response.status_code == 502 and RefusingProvider.calls > calls_before
        assert response.status_code < 500 or is_the_providers_fault, f"{case.as_curl_command()}\n{response.text}"
        if "json" in response.headers.get("content-type", [""])[0]:
            case.validate_response(response, checks=[response_schema_conformance])

    send()
