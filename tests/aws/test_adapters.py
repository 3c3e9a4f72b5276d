"""The Rust contract suites, against the rig's S3, SQS, DynamoDB and S3 Vectors."""

import re
import subprocess

from localaws.rig import ROOT, Rig


def test_the_aws_adapters_keep_the_ports_contracts(rig: Rig) -> None:
    command = ["cargo", "test", "--workspace", "--all-features", "--test", "aws_contract"]
    result = subprocess.run(command, cwd=ROOT, env=rig.environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"test result: ok\. [1-9]", result.stdout), result.stdout
