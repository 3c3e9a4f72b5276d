"""infra/deploy refuses a slip before it builds or changes anything."""

import subprocess

import pytest

from localaws.rig import ROOT, Rig


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["AdminMail=a@example.com"], "the template has no parameter AdminMail"),
        (["--region"], "--region is neither an option nor Parameter=value"),
        (["--stack", "my_vault"], "letters, digits and hyphens"),
        (["--stack"], "--stack needs a name"),
    ],
)
def test_bad_arguments_are_named(rig: Rig, arguments: list[str], complaint: str) -> None:
    result = subprocess.run([ROOT / "infra/deploy", *arguments], env=rig.environment, capture_output=True, text=True)
    assert result.returncode != 0
    assert complaint in result.stderr
