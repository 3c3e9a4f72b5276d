"""Webhooks, which manage-queue takes, and syncs, which process-document runs."""

import base64
import hmac
import json
import time

import requests

from backstage import Backstage
from localaws.protocol import Json
from team import Team
from waiting import eventually
from website import Website

HELP_SCOUT_KEY = "the signing key"


def from_help_scout(url: str, conversation: Json) -> Json:
    body = json.dumps(conversation).encode()
    signature = base64.b64encode(hmac.digest(HELP_SCOUT_KEY.encode(), body, "sha1")).decode()
    headers = {"X-HelpScout-Event": "convo.status", "X-HelpScout-Signature": signature}
    return dict(requests.post(url, body, headers=headers, timeout=60).json())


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
    item = team.ended(deliver(body).json()["queue_id"])
    assert team.cited_by("What is the zeppelin budget?") == [item["document_id"]]
    assert deliver(body).json() == {"queue_id": None}
    eventually(lambda: backstage.versions(f"queue/{team.name}/"), lambda kept: not kept)
    assert not [line for line in backstage.log_lines() if secret in line or "zeppelin" in line]


def test_a_synced_conversation_is_cited_until_a_webhook_says_that_it_is_gone(team: Team, site: Website) -> None:
    thread = {"type": "customer", "body": "The grinder arrived with a cracked hopper."}
    site.publish("/helpscout/oauth2/token", {"access_token": "made-up"})
    site.publish("/helpscout/conversations", {"_embedded": {"conversations": [{"id": 5, "subject": "A complaint"}]}})
    site.publish("/helpscout/conversations/5/threads", {"_embedded": {"threads": [thread]}})
    secrets = {"webhook_secret": HELP_SCOUT_KEY, "app_id": "an id", "app_secret": "a secret"}
    path = team.call("PUT", "/connectors/helpscout", json=secrets)["webhook_path"]

    assert team.request("POST", "/sync/helpscout").status_code == 202
    document = team.wait_for("helpscout/5.md")
    assert team.cited_by("What arrived with a cracked hopper?") == [document["id"]]

    # The site has no /conversations/5, which is what Help Scout says of one that was deleted.
    receipt = from_help_scout(team.stack.url + path, {"id": 5})
    assert team.ended(receipt["queue_id"])["status"] == "completed"
    assert team.search("hopper") == []
