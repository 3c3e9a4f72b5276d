"""The command behind infra/rig."""

import argparse
import contextlib
import shlex
import signal
import sys
import tempfile
from pathlib import Path

from .rig import ROOT, RigError, Stack, running

USER, TEAM = "admin@example.com", "default"
SETTINGS_FILE = ROOT / "target/rig.env"


def parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected Parameter=value, got {text}")
    return name, value


def announce(stack: Stack) -> None:
    settings = stack.rig.aws_settings | {
        "DOCVAULT_URL": stack.url,
        "DOCVAULT_API_KEY": stack.create_key(USER, TEAM, 10),
        "INBOX": f"s3://{stack.outputs['Bucket']}/inbox/{TEAM}",
    }
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in settings.items())
    SETTINGS_FILE.write_text(f"unset AWS_PROFILE AWS_SESSION_TOKEN\n{exports}")
    print(
        f"""
The stack is up at {stack.url}
Its models are scripted. It keeps nothing, and Ctrl-C ends it. In another shell:

  source {SETTINGS_FILE}
  docvault --url "$DOCVAULT_URL" add examples/
  docvault --url "$DOCVAULT_URL" ask "When does the lease end?"
  aws s3 cp report.pdf "$INBOX/"

Log: {stack.rig.folder / "emulator.log"}""",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="infra/rig", description="Runs Docvault's AWS stack on this computer.")
    parser.add_argument("--port", type=int, default=4566, help="the emulator's loopback port (default: %(default)s)")
    parser.add_argument("--binaries", type=Path, metavar="DIR", help="use the functions in DIR instead of building")
    parser.add_argument("parameters", nargs="*", type=parameter, metavar="Parameter=value", help="as for infra/deploy")
    arguments = parser.parse_args()

    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit())
    with (
        contextlib.suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="docvault-rig-") as folder,
        running(Path(folder), arguments.port) as rig,
    ):
        announce(rig.deploy("docvault", arguments.binaries, {"AdminEmail": USER} | dict(arguments.parameters)))
        signal.pause()


try:
    main()
except RigError as error:
    sys.exit(f"infra/rig: {error}")
