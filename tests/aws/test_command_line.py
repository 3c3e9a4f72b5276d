"""`docvault --url` against the stack."""

import json
import os
import subprocess
from pathlib import Path

from localaws.rig import ROOT
from pdfs import LEASE, RENT_QUESTION, pdf
from team import Team

DOCVAULT = Path(os.environ.get("DOCVAULT_BIN") or ROOT / "target/debug/docvault")


def docvault(team: Team, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    environment = team.stack.rig.environment | {"DOCVAULT_API_KEY": team.credential}
    command = [DOCVAULT, "--url", team.stack.url, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def output(team: Team, *arguments: str | Path) -> str:
    result = docvault(team, *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_add_search_and_ask(team: Team, tmp_path: Path) -> None:
    (tmp_path / "lease.pdf").write_bytes(LEASE)
    (tmp_path / "café + bar.txt").write_text("The café opens at eight.")

    added = json.loads(output(team, "add", "--json", tmp_path))
    assert [document["searchable"] for document in added] == [True, True]
    assert "café + bar.txt" in output(team, "search", "opens at eight")
    answer = output(team, "ask", RENT_QUESTION)
    assert "2,450 euros" in answer
    assert "lease.pdf" in answer or "Warehouse lease" in answer


def test_a_file_too_large_for_lambda_goes_by_signed_upload(team: Team, tmp_path: Path) -> None:
    large = pdf("Survey\nThe roof needs new slates.", padding=7 << 20)
    (tmp_path / "survey.pdf").write_bytes(large)
    refused = team.request("POST", "/documents?path=a.pdf", data=large, headers={"Content-Type": "application/pdf"})
    assert refused.status_code == 413

    (document,) = json.loads(output(team, "add", "--json", tmp_path / "survey.pdf"))
    assert (document["size"], document["searchable"]) == (len(large), True)


def test_a_wrong_key_is_explained(team: Team) -> None:
    result = docvault(Team(team.stack, team.name, team.credential[:-4] + "0000"), "list")
    assert result.returncode != 0
    assert "key" in result.stderr
