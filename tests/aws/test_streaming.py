"""MiniStack buffers replies, so real streaming is shown with the deployed binary under `cargo lambda watch`."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pytest
import requests

from backstage import Backstage, Models
from localaws.bedrock import Rule
from localaws.rig import background, free_port, is_listening
from pdfs import LEASE, RENT_QUESTION
from team import Team, server_sent_events


@pytest.fixture
def streaming_url(backstage: Backstage, tmp_path: Path) -> Iterator[str]:
    deployed = backstage.functions.get_function(FunctionName=backstage.ids["ChatStreamFunction"])
    package = requests.get(deployed["Code"]["Location"], timeout=60).content
    bootstrap = Path(zipfile.ZipFile(io.BytesIO(package)).extract("bootstrap", tmp_path))
    bootstrap.chmod(0o755)

    # The watcher serves only the binaries of the crate that it is started in. It is told to build none.
    (tmp_path / "Cargo.toml").write_text('package.name = "chat-stream"\n[workspace]')
    (tmp_path / "src").mkdir()
    (tmp_path / "src/main.rs").touch()

    port = free_port()
    watch = ["cargo", "lambda", "watch", "--only-lambda-apis", "-A", "127.0.0.1", "-P", str(port)]
    environment = backstage.stack.rig.environment
    function_environment = environment | {
        **deployed["Configuration"]["Environment"]["Variables"],
        "AWS_LAMBDA_RUNTIME_API": f"http://127.0.0.1:{port}/.rt",
        "AWS_LAMBDA_FUNCTION_NAME": "chat-stream",
        "AWS_LAMBDA_FUNCTION_VERSION": "1",
        "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "2048",
    }
    with (
        background(watch, environment, tmp_path / "watch.log", lambda: is_listening(port), tmp_path),
        background([str(bootstrap)], function_environment, tmp_path / "function.log", lambda: True),
    ):
        yield f"http://127.0.0.1:{port}"


def test_the_first_token_arrives_before_the_model_has_finished(team: Team, models: Models, streaming_url: str) -> None:
    team.add("lease.pdf", LEASE)
    models.script(Rule("ConverseStream", team.name, hold=True))
    question = {"message": f"{RENT_QUESTION} Tell {team.name}."}
    reply = requests.post(f"{streaming_url}/chat", json=question, headers=team.authorization, stream=True, timeout=30)
    events = server_sent_events(reply)

    assert next(data["text"] for name, data in events if name == "token")
    assert models.outcomes("ConverseStream", team.name) == ["open"]

    models.script()
    assert dict(events)["done"]["citations"]
    assert models.outcomes("ConverseStream", team.name) == ["ok"]
