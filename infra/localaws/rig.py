"""Starts the emulator, and deploys the template to it with the command that deploys it to AWS."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from unittest import mock
from urllib.parse import urlsplit

import boto3

from . import REGION

ROOT = Path(__file__).resolve().parents[2]
START_SECONDS = 120
# The caller's own settings must reach neither the tools nor the functions, which inherit the emulator's environment.
FOREIGN_SETTINGS = ("AWS_", "DOCVAULT_", "OPENAI_", "ANTHROPIC_", "MINISTACK_", "LAMBDA_")


class RigError(Exception):
    pass


@dataclass
class Rig:
    folder: Path
    endpoint: str
    stand_ins: str

    @property
    def aws_settings(self) -> dict[str, str]:
        """What points an AWS SDK or the AWS CLI at the rig, and at nothing else."""
        return {
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_REGION": REGION,
            "AWS_DEFAULT_REGION": REGION,
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ENDPOINT_URL_BEDROCK_RUNTIME": self.stand_ins,
            "AWS_ENDPOINT_URL_S3VECTORS": self.stand_ins,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1,localhost",
        }

    @property
    def environment(self) -> dict[str, str]:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(FOREIGN_SETTINGS)}
        return inherited | self.aws_settings

    @cached_property
    def aws(self) -> boto3.Session:
        """Its clients find the rig through the environment: see `running`."""
        return boto3.Session()

    def deploy(self, name: str, binaries: Path | None, parameters: dict[str, str]) -> "Stack":
        """Builds in debug, unless `binaries` already holds the functions."""
        command = [str(ROOT / "infra/deploy"), "--stack", name, "--yes"]
        command += ["--binaries", str(binaries)] if binaries else ["--debug"]
        command += [f"{key}={value}" for key, value in (self.parameters | parameters).items()]
        environment = self.environment | {"SAM_CLI_POLL_DELAY": "0.5"}
        if subprocess.run(command, env=environment, stdout=sys.stderr).returncode:
            raise RigError("The deployment failed, for the reason above.")
        return Stack(self, name)

    @property
    def parameters(self) -> dict[str, str]:
        """What every stack on the rig needs: its tokens name a real AWS host as their issuer."""
        return {"JwksUrl": f"{self.stand_ins}/_rig/jwks.json"}


@dataclass
class Stack:
    """A deployed stack. Its outputs name real AWS hosts, so its addresses are worked out here."""

    rig: Rig
    name: str

    @cached_property
    def outputs(self) -> dict[str, str]:
        (stack,) = self.rig.aws.client("cloudformation").describe_stacks(StackName=self.name)["Stacks"]
        return {output["OutputKey"]: output["OutputValue"] for output in stack["Outputs"]}

    @property
    def url(self) -> str:
        public = self.outputs["ApiUrl"]
        return f"{self.rig.endpoint}/_aws/execute-api/{_first_label(public)}{urlsplit(public).path}"

    @property
    def chat_url(self) -> str:
        return f"{self.rig.endpoint}/_aws/lambda-url/{_first_label(self.outputs['ChatUrl'])}"

    def create_key(self, user: str, team: str, level: int) -> str:
        request = json.dumps({"create_key": {"user": user, "team": team, "level": level}})
        reply = self.rig.aws.client("lambda").invoke(FunctionName=f"{self.name}-manage-queue", Payload=request)
        result = json.load(reply["Payload"])
        if "FunctionError" in reply:
            raise RigError(f"manage-queue made no key: {result}")
        return str(result["key"])


def _first_label(url: str) -> str:
    return urlsplit(url).netloc.partition(".")[0]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def background(
    command: list[str], environment: dict[str, str], log: Path, is_ready: Callable[[], bool], cwd: Path = ROOT
) -> Iterator[None]:
    """Runs a server for the length of the block, then ends it and all that it started."""
    with log.open("w") as output:
        process = subprocess.Popen(
            command, env=environment, cwd=cwd, stdout=output, stderr=subprocess.STDOUT, start_new_session=True
        )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not is_ready():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RigError(f"{' '.join(command)} did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextlib.contextmanager
def running(folder: Path, port: int, function_settings: dict[str, str] | None = None) -> Iterator[Rig]:
    """Runs the emulator with its files in `folder`, and points this process's environment at it.

    Every function gets `function_settings`, unless the template gives it another value.
    """
    if is_listening(port):
        raise RigError(f"Port {port} is in use.")
    stand_in_port = free_port()
    rig = Rig(folder, f"http://127.0.0.1:{port}", f"http://127.0.0.1:{stand_in_port}")
    environment = rig.environment | {
        "AUTH": "true",
        "BIND_HOST": "127.0.0.1",
        "GATEWAY_PORT": str(port),
        "STAND_IN_PORT": str(stand_in_port),
        "IOT_MTLS_ENABLED": "0",
        "SFTP_ENABLED": "0",
        "STATE_DIR": str(folder / "state"),
        "TMPDIR": str(folder),
        # At start MiniStack removes containers that look like its own. The rig uses none, so it gets no Docker.
        "DOCKER_HOST": f"unix://{folder}/no-docker",
        "PYTHONPATH": str(ROOT / "infra"),
        **(function_settings or {}),
    }
    command = [sys.executable, "-m", "localaws.emulator"]
    with (
        background(command, environment, folder / "emulator.log", lambda: is_listening(port)),
        mock.patch.dict(os.environ, rig.environment, clear=True),
    ):
        yield rig
