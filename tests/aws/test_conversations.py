"""What one invocation of chat-stream leaves for the next."""

from concurrent.futures import ThreadPoolExecutor

import requests

from backstage import Backstage, Models
from localaws.bedrock import Rule
from pdfs import LEASE, RENT_QUESTION
from team import Team
from waiting import eventually


def test_a_conversation_goes_on_is_rated_and_is_deleted(team: Team, models: Models) -> None:
    team.add("lease.pdf", LEASE)
    first = team.ask(f"{RENT_QUESTION} Tell {team.name}.")
    session = first["session_id"]
    assert "thirty days" in team.ask("When is the deposit returned?", session_id=session)["answer"]
    assert len(models.calls("ConverseStream", team.name)) == 2, "the second call holds the first question"

    team.call("POST", "/feedback", json={"message_id": first["message_id"], "rating": "up"})
    team.call("PATCH", f"/chat/{session}", json={"title": "Rent"})
    assert [conversation["title"] for conversation in team.call("GET", "/chat")["items"]] == ["Rent"]
    messages = team.call("GET", f"/chat/{session}")["messages"]
    assert [message["role"] for message in messages] == ["user", "assistant"] * 2
    assert messages[1]["rating"] == "up"
    assert requests.get(messages[1]["sources"][0]["document_url"], timeout=60).content == LEASE

    team.call("DELETE", f"/chat/{session}")
    assert team.request("GET", f"/chat/{session}").status_code == 404


def test_another_instance_cancels_an_answer_and_its_words_are_kept(team: Team, models: Models) -> None:
    team.add("lease.pdf", LEASE)
    models.script(Rule("ConverseStream", team.name, hold=True))
    with ThreadPoolExecutor() as pool:
        answering = pool.submit(team.ask, f"{RENT_QUESTION} Tell {team.name}.", session_id="held")
        eventually(lambda: models.outcomes("ConverseStream", team.name))
        assert team.call("POST", "/chat/held/cancel") == {"cancelled": True}
        answer = answering.result()

    assert answer["finish_reason"] == "cancelled"
    assert models.outcomes("ConverseStream", team.name) == ["open"]
    assert "2,450 euros" in team.call("GET", "/chat/held")["messages"][1]["content"]
    assert team.call("GET", f"/transactions/{answer['message_id']}")["outcome"] == "cancelled"


def test_a_conversations_own_file_goes_with_it(team: Team, backstage: Backstage) -> None:
    upload = team.call("POST", "/uploads", json={"path": "lease.pdf", "size": len(LEASE), "session_id": "own"})
    requests.put(upload["url"], headers=upload["headers"], data=LEASE, timeout=60).raise_for_status()
    document = upload["document_id"]
    eventually(lambda: team.request("GET", f"/documents/{document}").ok)

    (citation,) = team.ask(RENT_QUESTION, session_id="own", attachments=[document])["citations"]
    assert citation["document_id"] == document
    assert team.search("rent") == []

    team.call("DELETE", "/chat/own")
    backstage.wait_until_idle()
    assert backstage.versions(f"documents/{team.name}/") + backstage.versions(f"inbox/{team.name}/") == []
