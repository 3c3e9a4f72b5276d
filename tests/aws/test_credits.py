"""The ledger and hot topics, which three functions write between them."""

from concurrent.futures import ThreadPoolExecutor

from backstage import Models
from pdfs import LEASE, RENT_QUESTION
from team import Team
from waiting import eventually

GRANT = 1_000_000


def test_answers_at_the_same_time_are_paid_for_and_counted(team: Team, models: Models) -> None:
    team.call("POST", "/documents?path=lease.pdf", data=LEASE, headers={"Content-Type": "application/pdf"})
    lease, asker = team.wait_for("lease.pdf"), team.member("asker@example.com")
    team.call("PUT", "/credits/settings", json={"hourly_rate": 3_600_000})
    assert asker.request("POST", "/chat", json={"message": f"{RENT_QUESTION} Tell {team.name}."}).status_code == 402
    assert models.calls("ConverseStream", team.name) + models.calls("InvokeModel", team.name) == []

    team.call("POST", "/credits/grants", json={"user": "asker@example.com", "amount": GRANT})
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(asker.cited_by, ["Is the monthly rent high?"] * 3)) == [[lease["id"]]] * 3

    fees = [entry["platform_fee"] for entry in asker.call("GET", "/transactions?kind=answer")["items"]]
    assert [fee > 0 for fee in fees] == [True] * 3
    assert asker.call("GET", "/credits")["balance"] == GRANT - sum(fees)
    assert team.call("GET", "/credits")["balance"] == sum(fee * 60 // 100 for fee in fees)
    assert team.call("GET", "/credits/leaderboard")["documents"][0]["document_id"] == lease["id"]
    assert asker.request("GET", "/transactions/export").content.startswith(b"\xef\xbb\xbf")

    topics = eventually(lambda: team.call("GET", "/topics")["items"], lambda seen: len(seen) > 1)
    assert {topic["topic"]: topic["questions"] for topic in topics} == {"monthly": 3, "rent": 3}
