"""The answer engine's other formats, through API Gateway."""

import base64

import pytest

from backstage import Models
from localaws.protocol import Json
from localaws.rig import Stack
from pdfs import LEASE, RENT_QUESTION
from team import Team, server_sent_events

QUESTION = {"role": "user", "content": RENT_QUESTION}


@pytest.fixture(scope="module")
def team(stack: Stack) -> Team:
    """These tests only read, so they share one."""
    return Team.create(stack)


@pytest.fixture(scope="module")
def lease(team: Team) -> str:
    return str(team.add("lease.pdf", LEASE)["id"])


def test_a_completion_whole_and_streamed(team: Team, lease: str) -> None:
    (choice,) = team.call("POST", "/v1/chat/completions", json={"messages": [QUESTION]})["choices"]
    assert "2,450 euros" in choice["message"]["content"]
    assert [(citation["document_id"], citation["page"]) for citation in choice["citations"]] == [(lease, 2)]

    reply = team.request("POST", "/v1/chat/completions", json={"messages": [QUESTION], "stream": True})
    choices = [choice for _, chunk in server_sent_events(reply) for choice in chunk["choices"]]
    assert "2,450 euros" in "".join(choice["delta"].get("content") or "" for choice in choices)
    assert choices[-1]["finish_reason"] == "stop"
    assert reply.text.endswith("data: [DONE]\n\n")


def test_a_picture_is_redrawn_and_shown_to_the_model(team: Team, lease: str, models: Models) -> None:
    jpeg = team.request("GET", f"/documents/{lease}/pages/1/image").content
    picture = {"type": "image_url", "image_url": {"url": f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"}}
    content = [{"type": "text", "text": f"What does {team.name} see here?"}, picture]
    team.call("POST", "/v1/chat/completions", json={"messages": [{"role": "user", "content": content}]})
    (call,) = models.calls("ConverseStream", f"{team.name} see here")
    assert '"image"' in call["body"]


def test_a_streamed_response(team: Team, lease: str) -> None:
    reply = team.request("POST", "/v1/responses", json={"input": RENT_QUESTION, "stream": True})
    (first, _), *_, (last, completed) = server_sent_events(reply)
    assert (first, last) == ("response.created", "response.completed")
    (text,) = completed["response"]["output"][-1]["content"]
    assert "2,450 euros" in text["text"]
    assert [(note["file_id"], note["page"]) for note in text["annotations"]] == [(lease, 2)]


def test_models_are_listed_and_errors_have_openais_shape(team: Team) -> None:
    assert "docvault" in [model["id"] for model in team.call("GET", "/v1/models")["data"]]
    refusal = team.request("POST", "/v1/chat/completions", json={"messages": []})
    assert (refusal.status_code, refusal.json()["error"]["code"]) == (400, "bad_request")


def test_rag_ends_with_its_transaction(team: Team, lease: str) -> None:
    events = list(server_sent_events(team.request("POST", "/rag", json={"chatMessages": {"user": RENT_QUESTION}})))
    assert "2,450 euros" in "".join(data["text"] for name, data in events if name == "results")
    name, summary = events[-1]
    assert (name, [source["document_id"] for source in summary["sources"]]) == ("transaction-summary", [lease])
    assert team.call("GET", f"/transactions/{summary['transaction_id']}")["usage"]["output_tokens"] > 0


def test_mcp_lists_searches_reads_and_asks(team: Team, lease: str) -> None:
    def use(tool: str, **arguments: object) -> Json:
        call = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": tool, "arguments": arguments}}
        return dict(team.call("POST", "/mcp", json=call)["result"]["structuredContent"])

    notice = team.request("POST", "/mcp", json={"jsonrpc": "2.0", "method": "notifications/initialized"})
    assert notice.status_code == 202
    assert notice.content, "Lambda is reported to hang on an empty stream"
    assert [document["document_id"] for document in use("list")["documents"]] == [lease]
    assert use("search", query="monthly rent")["results"][0]["page"] == 2
    assert "Quay Street" in use("read", document_id=lease)["pages"][0]["text"]
    assert [citation["document_id"] for citation in use("ask", question=RENT_QUESTION)["citations"]] == [lease]
