"""From a file in the bucket, or sent to the API, to a cited answer."""

import hashlib
import json
import random
from functools import partial

import requests

from backstage import Backstage
from localaws.replies import TRANSCRIPT
from pdfs import LEASE, RENT_QUESTION, pdf, scan
from team import Team, server_sent_events
from waiting import eventually


def s3_event(backstage: Backstage, key: str, sequencer: str) -> str:
    """S3's notification for a key that needs no encoding."""
    record = {"bucket": {"name": backstage.bucket}, "object": {"key": key, "size": 1, "sequencer": sequencer}}
    return json.dumps({"Records": [{"eventSource": "aws:s3", "eventName": "ObjectCreated:Put", "s3": record}]})


def test_a_pdf_in_the_bucket_becomes_a_cited_answer(team: Team) -> None:
    document = team.add("contracts/lease.pdf", LEASE)
    assert (document["title"], document["page_count"]) == ("Warehouse lease", 2)
    assert document["classified_by"].startswith("bedrock")

    for mode in ("keyword", "semantic", "hybrid"):
        (best, *_) = eventually(partial(team.search, "monthly rent", mode=mode))
        assert (best["document_id"], best["page"]) == (document["id"], 2)

    events = list(server_sent_events(team.request("POST", "/chat", json={"message": RENT_QUESTION})))
    answer = "".join(data["text"] for name, data in events if name == "token")
    (citation,) = dict(events)["done"]["citations"]
    assert "2,450 euros" in answer
    assert f"[{citation['document_number']}]" in answer
    assert (citation["document_id"], citation["page"]) == (document["id"], 2)
    assert citation["quote"] in team.call("GET", f"/documents/{document['id']}/text")["pages"][1]["text"]


def test_the_function_url_answers_too(team: Team) -> None:
    document = team.add("lease.pdf", LEASE)
    url, question = f"{team.stack.chat_url}/chat", {"message": RENT_QUESTION, "stream": False}

    assert requests.post(url, json=question, timeout=60).status_code == 401
    reply = requests.post(url, json=question, headers=team.authorization, timeout=60).json()
    assert [citation["document_id"] for citation in reply["citations"]] == [document["id"]]


def test_bytes_pass_through_the_gateway_unchanged(team: Team) -> None:
    path = "über uns/c++ & more.pdf"
    reply = team.request(
        "POST", "/documents", params={"path": path}, data=LEASE, headers={"Content-Type": "application/pdf"}
    )
    assert reply.status_code == 202
    document = team.wait_for(path)
    assert document["sha256"] == hashlib.sha256(LEASE).hexdigest()

    assert team.request("GET", f"/documents/{document['id']}/file").content == LEASE
    picture = team.request("GET", f"/documents/{document['id']}/pages/2/image")
    assert picture.content.startswith(b"\xff\xd8\xff")
    assert picture.content.endswith(b"\xff\xd9")


def test_a_large_original_is_fetched_straight_from_the_bucket(team: Team, backstage: Backstage) -> None:
    large = pdf("Survey\nThe roof needs new slates.", padding=5 << 20)
    document = team.add("survey.pdf", large)
    redirect = team.request("GET", f"/documents/{document['id']}/file", allow_redirects=False)
    assert redirect.content, "Lambda is reported to hang on an empty stream"
    assert backstage.bucket in redirect.headers["Location"]
    assert requests.get(redirect.headers["Location"], timeout=60).content == large


def test_a_new_copy_brings_a_file_back_from_the_trash(team: Team, backstage: Backstage) -> None:
    document = team.add("note.txt", b"The piano is tuned in May.")
    team.call("DELETE", f"/documents/{document['id']}")
    backstage.wait_until_idle()
    assert team.search("piano") == []

    team.copy_to_inbox("note.txt", b"The piano is tuned in June.")
    team.wait_for("note.txt", id=document["id"], version=2, searchable=True)
    assert [passage["text"] for passage in team.search("piano")] == ["The piano is tuned in June."]


def test_a_scan_and_a_photo_are_read_by_the_vision_model(team: Team) -> None:
    scanned = team.add("scan.pdf", scan())
    photo = team.add("photo.jpg", team.request("GET", f"/documents/{scanned['id']}/pages/1/image").content)
    for document in (scanned, photo):
        (passage,) = team.search("pictures", filter={"document_ids": [document["id"]]})
        assert passage["text"] == TRANSCRIPT


def test_a_signed_upload_is_ingested_and_cannot_be_swapped_afterwards(team: Team, backstage: Backstage) -> None:
    upload = team.call("POST", "/uploads", json={"path": "lease.pdf", "size": len(LEASE)})

    def send(content: bytes) -> None:
        reply = requests.request(upload["method"], upload["url"], headers=upload["headers"], data=content, timeout=60)
        assert reply.ok, reply.text

    assert team.request("GET", f"/documents/{upload['document_id']}").status_code == 404
    send(LEASE)
    assert team.wait_for("lease.pdf")["id"] == upload["document_id"]

    send(random.randbytes(len(LEASE)))
    backstage.wait_until_idle()
    assert team.request("GET", f"/documents/{upload['document_id']}/file").content == LEASE
    assert backstage.versions(f"inbox/{team.name}/") == []


def test_awkward_keys_keep_their_names_and_the_rest_is_ignored(team: Team, backstage: Backstage) -> None:
    paths = ["with spaces.txt", "c++ notes.txt", "Reçus/année 2025.txt", "100%25 sure.txt", "請求書.txt"]
    team.copy_to_inbox("a folder/", b"")
    backstage.s3.put_object(Bucket=backstage.bucket, Key=f"elsewhere/{team.name}/note.txt", Body=b"A stray note")
    backstage.send("UploadsQueue", json.dumps({"Service": "Amazon S3", "Event": "s3:TestEvent"}))
    backstage.send("UploadsQueue", s3_event(backstage, f"inbox/{team.name}/since-deleted.txt", "01"))
    for path in paths:
        team.copy_to_inbox(path, f"A note that is filed as {path}".encode())

    for path in paths:
        team.wait_for(path)
    backstage.wait_until_idle()
    assert team.documents().keys() == set(paths)
    assert backstage.depths("DeadLetters") == {}


def test_a_file_outside_a_team_folder_is_reported_as_a_dead_letter(backstage: Backstage) -> None:
    backstage.s3.put_object(Bucket=backstage.bucket, Key="inbox/no-team.txt", Body=b"A stray note")
    (event,) = eventually(lambda: backstage.take("UploadsDeadLetters"))
    assert "inbox/no-team.txt" in event


def test_a_duplicated_event_changes_nothing(team: Team, backstage: Backstage) -> None:
    with backstage.paused("on-upload"):
        team.copy_to_inbox("lease.pdf", LEASE)
        (event,) = eventually(lambda: backstage.take("UploadsQueue"))
    backstage.send("UploadsQueue", event)
    backstage.send("UploadsQueue", event)
    team.wait_for("lease.pdf")
    backstage.wait_until_idle()

    def everything() -> object:
        return team.documents(), [backstage.versions(f"{prefix}/{team.name}/") for prefix in ("documents", "index")]

    before = everything()
    backstage.send("UploadsQueue", event)
    backstage.wait_until_idle()
    assert everything() == before
    assert [document["version"] for document in team.documents().values()] == [1]


def test_the_newer_file_wins_when_events_arrive_out_of_order(team: Team, backstage: Backstage) -> None:
    events = []
    with backstage.paused("on-upload"):
        for text in (b"The office opens at seven.", b"The office opens at eleven."):
            team.copy_to_inbox("hours.txt", text)
            events += eventually(lambda: backstage.take("UploadsQueue"))
    for event in reversed(events):
        backstage.send("UploadsQueue", event)
        backstage.wait_until_idle()

    assert [passage["text"] for passage in team.search("office")] == ["The office opens at eleven."]


def test_a_purge_leaves_no_version_behind(team: Team, backstage: Backstage) -> None:
    team.add("note.txt", b"The first draft names the supplier.")
    team.copy_to_inbox("note.txt", b"The second draft names the supplier too.")
    document = team.wait_for("note.txt", version=2, state="ready", searchable=True)
    backstage.wait_until_idle()

    assert team.request("DELETE", f"/documents/{document['id']}?purge=true").ok
    backstage.wait_until_idle()
    assert team.search("supplier") == []
    assert backstage.versions(f"documents/{team.name}/") + backstage.versions(f"inbox/{team.name}/") == []
    assert backstage.versions(f"index/{team.name}/packs/") == []
