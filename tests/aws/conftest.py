"""One rig and one stack serve the whole run. Each test works in a team of its own."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from backstage import Backstage, Models
from localaws.rig import Rig, Stack, free_port, running
from team import Team
from website import Website, serving

# Read now, because the rig clears such settings from the environment.
BINARIES = os.environ.get("DOCVAULT_LAMBDA_BINARIES")


@pytest.fixture(scope="session")
def site() -> Iterator[Website]:
    with serving() as site:
        yield site


@pytest.fixture(scope="session")
def rig(tmp_path_factory: pytest.TempPathFactory, site: Website) -> Iterator[Rig]:
    services = {"DOCVAULT_FATHOM_URL": f"{site.url}/fathom", "DOCVAULT_HELPSCOUT_URL": f"{site.url}/helpscout"}
    with running(tmp_path_factory.mktemp("rig"), free_port(), services) as rig:
        yield rig


@pytest.fixture(scope="session")
def stack(rig: Rig) -> Iterator[Stack]:
    parameters = {"AdminEmail": "first-admin@example.com", "AdminTeam": "founders", "FetchAllow": "127.0.0.1"}
    stack = rig.deploy("docvault", Path(BINARIES) if BINARIES else None, parameters)
    yield stack
    assert Backstage(stack).denials() == []


@pytest.fixture(scope="session")
def backstage(stack: Stack) -> Backstage:
    return Backstage(stack)


@pytest.fixture
def team(stack: Stack) -> Team:
    return Team.create(stack)


@pytest.fixture
def models(rig: Rig) -> Iterator[Models]:
    models = Models(rig)
    yield models
    models.script()
