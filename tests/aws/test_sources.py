"""Sources and the queue, through API Gateway and the functions' own roles."""

import json

from backstage import Backstage
from pdfs import LEASE, RENT_QUESTION
from team import Team
from website import Website


def test_a_url_reaches_a_cited_answer_and_can_be_deleted(team: Team, site: Website) -> None:
    source = {"sourceUrl": site.publish("/lease.pdf", LEASE), "sourceDate": "2025-01-01"}
    item = team.ended(team.call("POST", "/maintainSource", json=source | {"addDocs": True})["queueId"])
    assert item["status"] == "completed", item
    assert team.cited_by(RENT_QUESTION) == [item["document_id"]]
    assert team.call("POST", "/manageQueue/check-source", json=source)["count"] > 0

    team.ended(team.call("POST", "/maintainSource", json=source | {"delDocs": True, "async": True})["queueId"])
    assert team.search("rent") == []
    assert team.call("GET", "/manageQueue/stats")["completed"] == 2
    ledger = team.call("GET", "/transactions?kind=source")["items"]
    assert [(entry["operation"], entry["outcome"]) for entry in ledger] == [
        ("delete", "completed"),
        ("add", "completed"),
    ]
    assert ledger[1]["transaction_id"] == item["transaction_id"]


def test_a_selector_keeps_part_of_a_page(team: Team, site: Website) -> None:
    page = b"<!doctype html><p>Subscribe to our letter.</p><p id='terms'>Refunds take nine days.</p>"
    source = {"sourceUrl": site.publish("/terms.html", page), "sourceDate": "auto", "selector": "#terms"}
    team.ended(team.call("POST", "/maintainSource", json=source | {"addDocs": True, "async": True})["queueId"])
    assert [passage["text"] for passage in team.search("refunds subscribe")] == ["Refunds take nine days."]


def test_an_items_content_is_kept_until_the_item_is_removed(team: Team, site: Website, backstage: Backstage) -> None:
    request = {"sourceUrl": f"{site.url}/draft", "sourceDate": "auto", "content": "A draft."}
    item = team.call("POST", "/manageQueue/submit", json={"requestBody": request})["id"]
    assert team.call("GET", f"/manageQueue/items/{item}")["request_body"]["content"] == "A draft."
    team.call("DELETE", f"/manageQueue/items/{item}")
    assert backstage.versions(f"queue/{team.name}/") == []


def test_a_purge_leaves_nothing_of_a_source_in_the_table_or_the_bucket(team: Team, backstage: Backstage) -> None:
    source = {"sourceUrl": "http://127.0.0.1/quokka", "sourceDate": "auto", "sourceTitle": "The quokka file"}
    source |= {"dcCreator": "Quokka Press", "content": "The quokka is fed at noon."}
    item = team.ended(team.call("POST", "/maintainSource", json=source | {"addDocs": True, "async": True})["queueId"])
    assert "noon" in team.ask("When is it fed at noon?")["answer"]
    backstage.wait_until_idle()

    def traces() -> list[str]:
        pages = team.stack.rig.aws.client("dynamodb").get_paginator("scan").paginate(TableName=backstage.ids["Table"])
        records = (record for page in pages for record in page["Items"] if "quokka" in str(record).lower())
        return [record["pk"]["S"] for record in records]

    assert traces()
    team.call("DELETE", f"/documents/{item['document_id']}?purge=true")
    backstage.wait_until_idle()
    assert traces() == []
    for prefix in ("documents/{}/", "queue/{}/", "index/{}/packs/"):
        assert backstage.versions(prefix.format(team.name)) == []


def test_a_paused_item_runs_once_it_is_resumed_and_says_why_it_failed(team: Team, site: Website) -> None:
    team.call("POST", "/manageQueue/pause")
    request = {"sourceUrl": f"{site.url}/absent", "sourceDate": "2025-01-01"}
    item = team.call("POST", "/manageQueue/submit", json={"requestBody": request, "tableName": "a b"})["id"]
    team.call("POST", "/manageQueue/process-background")
    listed = team.call("GET", "/manageQueue/items-summary", params={"table_name": "a b", "status": "submitted"})
    assert [found["id"] for found in listed["items"]] == [item]

    team.call("POST", "/manageQueue/resume")
    assert "404" in team.ended(item)["error_message"]


def test_an_admin_retries_their_own_dead_letters_and_sees_no_others(team: Team, backstage: Backstage) -> None:
    event = {"eventName": "ObjectCreated:Put", "s3": {"object": {"key": f"inbox/{team.name}/lost.pdf"}}}
    backstage.send("UploadsDeadLetters", json.dumps({"Records": [event]}))
    assert Team.create(team.stack).call("GET", "/manageQueue/dead-letters")["items"] == []
    (letter,) = team.call("GET", "/manageQueue/dead-letters")["items"]
    assert letter["subject"] == "lost.pdf"
    team.call("POST", f"/manageQueue/dead-letters/{letter['id']}/retry")
    assert team.call("GET", "/manageQueue/dead-letters")["items"] == []
