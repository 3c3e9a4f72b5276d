"""Work that is too long for one invocation."""

from backstage import Backstage, Models
from localaws.bedrock import Rule
from pdfs import pdf
from team import Team

PAGES = 2_000


def test_a_2000_page_pdf_gets_through_in_several_invocations(team: Team, backstage: Backstage, models: Models) -> None:
    def embedding_runs() -> int:
        return sum(line["Stage"] == "embed-passages" for line in backstage.metrics())

    backstage.wait_until_idle()
    runs_before = embedding_runs()
    # At six calls at a time, this is more than one invocation will take on, however fast the computer is.
    models.script(Rule("InvokeModel", team.name, delay_seconds=0.06))
    pages = [f"Ledger\nEntry {number} of {team.name} records crate lot{number}x." for number in range(1, PAGES + 1)]
    with backstage.reconfigured("process-document", Timeout=30):
        team.copy_to_inbox("ledger.pdf", pdf(*pages))
        document = team.wait_for("ledger.pdf", seconds=240)
        backstage.wait_until_idle()

    assert document["page_count"] == PAGES
    assert embedding_runs() - runs_before > 1
    assert models.outcomes("InvokeModel", f"of {team.name} records") == ["ok"] * PAGES, "no page is paid for twice"
    assert team.search(f"lot{PAGES}x", mode="keyword")[0]["page"] == PAGES
    assert not [key for key in backstage.keys(f"documents/{team.name}/") if key.endswith(".partial")]
