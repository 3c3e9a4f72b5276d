"""Sources, the queue and a webhook, through API Gateway and the functions' own roles."""

import base64
import hmac
import json
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from backstage import Backstage
from pdfs import LEASE, RENT_QUESTION
from team import Team
from waiting import eventually


class LeaseSite(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200 if self.path == "/lease.pdf" else 404)
        self.end_headers()
        self.wfile.write(LEASE)


@pytest.fixture
def site() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), LeaseSite) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def ended(team: Team, item: str) -> dict[str, str]:
    return eventually(
        lambda: team.call("GET", f"/manageQueue/items/{item}"),
        lambda seen: seen["status"] not in ("submitted", "processing"),
    )


def cited_by(team: Team, question: str) -> list[str]:
    answer = team.call("POST", "/chat", json={"message": question, "stream": False})
    return [citation["document_id"] for citation in answer["citations"]]


def test_a_url_reaches_a_cited_answer_and_can_be_deleted(team: Team, site: str) -> None:
    source = {"sourceUrl": f"{site}/lease.pdf", "sourceDate": "2025-01-01"}
    item = ended(team, team.call("POST", "/maintainSource", json=source | {"addDocs": True})["queueId"])
    assert item["status"] == "completed", item
    assert cited_by(team, RENT_QUESTION) == [item["document_id"]]
    assert team.call("POST", "/manageQueue/check-source", json=source)["count"] > 0

    ended(team, team.call("POST", "/maintainSource", json=source | {"delDocs": True, "async": True})["queueId"])
    assert team.search("rent") == []
    assert team.call("GET", "/manageQueue/stats")["completed"] == 2


def test_a_paused_item_runs_once_it_is_resumed_and_says_why_it_failed(team: Team, site: str) -> None:
    team.call("POST", "/manageQueue/pause")
    request = {"sourceUrl": f"{site}/absent", "sourceDate": "2025-01-01"}
    item = team.call("POST", "/manageQueue/submit", json={"requestBody": request, "tableName": "a b"})["id"]
    team.call("POST", "/manageQueue/process-background")
    listed = team.call("GET", "/manageQueue/items-summary", params={"table_name": "a b", "status": "submitted"})
    assert [found["id"] for found in listed["items"]] == [item]

    team.call("POST", "/manageQueue/resume")
    assert "404" in ended(team, item)["error_message"]


def test_a_webhook_reaches_a_cited_answer(team: Team, backstage: Backstage) -> None:
    key = b"the signing key"
    secret = f"whsec_{base64.b64encode(key).decode()}"
    path = team.call("PUT", "/connectors/fathom", json={"webhook_secret": secret})["webhook_path"]
    said = {"speaker": {"display_name": "Zoë"}, "text": "The zeppelin budget is 40,000 euros.", "timestamp": "00:05:32"}
    meeting = {"recording_id": 7, "url": "https://fathom.video/calls/7", "created_at": "2025-03-01T17:00:00Z"}
    body, now = json.dumps(meeting | {"transcript": [said]}, ensure_ascii=False).encode(), str(int(time.time()))
    signature = base64.b64encode(hmac.digest(key, f"msg_1.{now}.".encode() + body, "sha256")).decode()
    headers = {"webhook-id": "msg_1", "webhook-timestamp": now, "webhook-signature": f"v1,{signature}"}
    headers["content-type"] = "application/json"

    def deliver(body: bytes) -> requests.Response:
        return requests.post(team.stack.url + path, body, headers=headers, timeout=60)

    assert deliver(body + b" ").status_code == 401
    item = ended(team, deliver(body).json()["queue_id"])
    assert cited_by(team, "What is the zeppelin budget?") == [item["document_id"]]
    assert deliver(body).json() == {"queue_id": None}
    eventually(lambda: backstage.versions(f"queue/{team.name}/"), lambda kept: not kept)
    assert not [line for line in backstage.log_lines() if secret in line or "zeppelin" in line]


def test_an_admin_retries_their_own_dead_letters_and_sees_no_others(team: Team, backstage: Backstage) -> None:
    event = {"eventName": "ObjectCreated:Put", "s3": {"object": {"key": f"inbox/{team.name}/lost.pdf"}}}
    backstage.send("UploadsDeadLetters", json.dumps({"Records": [event]}))
    assert Team.create(team.stack).call("GET", "/manageQueue/dead-letters")["items"] == []
    (letter,) = team.call("GET", "/manageQueue/dead-letters")["items"]
    assert letter["subject"] == "lost.pdf"
    team.call("POST", f"/manageQueue/dead-letters/{letter['id']}/retry")
    assert team.call("GET", "/manageQueue/dead-letters")["items"] == []
