"""A team moves from a laptop to the stack and back, and a damaged index is repaired on the stack."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from localaws.protocol import Json
from pdfs import LEASE, RENT_QUESTION, pdf
from team import Team
from test_command_line import DOCVAULT, output
from test_connectors import HELP_SCOUT_KEY, from_help_scout
from waiting import eventually


def on_laptop(vault: Path, *arguments: str | Path) -> Any:
    environment = {"PATH": os.environ["PATH"], "DOCVAULT_EMBED_MODEL": "none"}
    command = [DOCVAULT, "--data", vault, "--json", *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def originals(export: Path) -> dict[Path, bytes]:
    return {path.relative_to(export): path.read_bytes() for path in export.glob("documents/*/v*")}


def problems(team: Team, repair: bool) -> list[str]:
    found: list[str] = []
    report: Json = {}
    while report.get("next_cursor", True):
        report = team.call("POST", "/repair", json={"repair": repair, "cursor": report.get("next_cursor")})
        found += [finding["problem"] for finding in report["findings"]]
    return found


def test_from_a_laptop_to_the_stack_and_back(team: Team, tmp_path: Path) -> None:
    first, last, out, back = (tmp_path / name for name in ("first", "last", "out", "back"))
    (tmp_path / "lease.pdf").write_bytes(LEASE)
    (tmp_path / "survey.pdf").write_bytes(pdf("Survey\nThe roof needs new slates.", padding=7 << 20))
    on_laptop(first, "add", tmp_path / "lease.pdf", tmp_path / "survey.pdf")
    on_laptop(first, "ask", RENT_QUESTION)
    on_laptop(first, "export", out)

    output(team, "import", out)
    assert team.paths_found("The roof needs new slates.", mode="semantic")[0] == "survey.pdf"
    output(team, "export", back)

    on_laptop(last, "import", back)
    lists = [[document | {"updated_at": None} for document in on_laptop(vault, "list")] for vault in (first, last)]
    assert lists[0] == lists[1]
    assert len(originals(out)) == 2
    assert originals(back) == originals(out)
    assert (back / "records/exchanges.jsonl").read_text() == (out / "records/exchanges.jsonl").read_text()


def test_sources_and_what_a_connector_has_seen_move_without_its_secret(team: Team, tmp_path: Path) -> None:
    def deliver(to: Team, conversation: Json) -> Json:
        path = to.call("PUT", "/connectors/helpscout", json={"webhook_secret": HELP_SCOUT_KEY})["webhook_path"]
        return to.ended(from_help_scout(to.stack.url + path, conversation)["queue_id"])

    thread = {"type": "customer", "body": "The grinder arrived with a cracked hopper."}
    item = deliver(team, {"id": 5, "number": 1, "_embedded": {"threads": [thread]}})
    team.call("PATCH", "/manageQueue/settings", json={"members_may_skip_moderation": False})
    team.call("POST", "/manageQueue/pause")
    output(team, "export", tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and HELP_SCOUT_KEY.encode() in path.read_bytes()]

    moved = Team.create(team.stack)
    output(moved, "import", tmp_path)
    assert moved.call("GET", "/manageQueue/settings")["members_may_skip_moderation"] is False
    assert moved.call("POST", "/manageQueue/check-source", json={"sourceUrl": item["source_url"]})["exists"]
    assert deliver(moved, {"id": 5})["document_id"] == item["document_id"]
    assert (moved.search("hopper"), team.paths_found("hopper")) == ([], ["helpscout/5.md"])


def test_an_index_without_its_packs_is_rebuilt(team: Team) -> None:
    team.add("lease.pdf", LEASE)
    eventually(lambda: team.call("GET", "/backlog"), lambda backlog: backlog["documents"] == 0)
    s3, bucket = team.stack.rig.aws.client("s3"), team.stack.outputs["Bucket"]
    for pack in s3.list_objects_v2(Bucket=bucket, Prefix=f"index/{team.name}/packs/")["Contents"]:
        s3.delete_object(Bucket=bucket, Key=pack["Key"])

    assert problems(team, repair=True) == ["index_damaged", "index_differs"]
    eventually(lambda: team.call("GET", "/backlog"), lambda backlog: backlog["documents"] == 0)
    assert problems(team, repair=False) == []
    assert team.paths_found("rent") == ["lease.pdf"]
