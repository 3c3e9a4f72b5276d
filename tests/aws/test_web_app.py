"""The web app's page and files, under the stage's prefix."""

import re
from urllib.parse import urljoin

import pytest
import requests

from localaws.rig import Stack


@pytest.mark.parametrize("path", ["/", "/app/", "/app/documents/1"])
def test_a_page_leads_to_its_script(stack: Stack, path: str) -> None:
    page = requests.get(stack.url + path, timeout=60)
    base, script = (re.search(pattern, page.text) for pattern in ('<base href="(.+?)"', '<script [^>]*src="(.+?)"'))
    assert base, page.text
    assert script, page.text
    address = urljoin(urljoin(page.url, base[1]), script[1])
    assert address.startswith(f"{stack.url}/app/assets/")

    plain, packed = (
        requests.get(address, headers={"Accept-Encoding": way}, timeout=60) for way in ("identity", "gzip")
    )
    assert plain.headers["Content-Type"].startswith("text/javascript")
    assert (packed.headers["Content-Encoding"], packed.content) == ("gzip", plain.content)


def test_the_page_may_reach_the_bucket_and_the_sign_in_service(stack: Stack) -> None:
    policy = requests.get(f"{stack.url}/app/", timeout=60).headers["Content-Security-Policy"]
    (origins,) = (rule.split()[1:] for rule in policy.split(";") if rule.split()[0] == "connect-src")
    bucket = f"https://{stack.outputs['Bucket']}.s3.us-east-1.amazonaws.com"
    assert origins == ["'self'", bucket, stack.outputs["SignInUrl"]]
    oidc = requests.get(f"{stack.url}/auth/config", timeout=60).json()["oidc"]
    assert oidc["client_id"] == stack.outputs["UserPoolClientId"]
