"""/doctor, under chat-stream's role."""

from backstage import Backstage, Models
from localaws.bedrock import Rule
from team import Team


def test_the_doctor_finds_only_the_model_that_is_refused(team: Team, models: Models, backstage: Backstage) -> None:
    findings = team.call("POST", "/doctor")["items"]
    assert [finding for finding in findings if finding["problem"]] == []
    probes = {"table", "blobs", "index", "chat", "stream", "vision", "tools", "embedding"}
    assert {finding["probe"] for finding in findings} == probes
    assert backstage.keys(f"doctor/{team.name}/") == []

    models.script(Rule("InvokeModel", "A lease.", error="ResourceNotFoundException"))
    (finding,) = (finding for finding in team.call("POST", "/doctor")["items"] if finding["problem"])
    assert finding["probe"] == "embedding"
    assert finding["advice"]
