"""Cognito's tokens, as the API judges them."""

import base64
import json
import time
import uuid
from dataclasses import replace
from typing import Any

import pytest

from localaws.rig import Stack
from pdfs import LEASE, RENT_QUESTION
from team import Team

PASSWORD = "Only-for-the-rig-1"


class Pool:
    def __init__(self, stack: Stack) -> None:
        self.cognito = stack.rig.aws.client("cognito-idp")
        self.id = stack.outputs["UserPoolId"]
        self.client = stack.outputs["UserPoolClientId"]

    def invite(self, **custom: str) -> str:
        email = f"{uuid.uuid4().hex}@example.com"
        attributes = {"email": email, "email_verified": "true"} | {f"custom:{k}": v for k, v in custom.items()}
        self.cognito.admin_create_user(
            UserPoolId=self.id,
            Username=email,
            UserAttributes=[{"Name": name, "Value": value} for name, value in attributes.items()],
        )
        return email

    def sign_in(self, email: str, client: str | None = None) -> dict[str, Any]:
        self.cognito.admin_set_user_password(UserPoolId=self.id, Username=email, Password=PASSWORD, Permanent=True)
        reply = self.cognito.admin_initiate_auth(
            UserPoolId=self.id,
            ClientId=client or self.client,
            AuthFlow="ADMIN_USER_PASSWORD_AUTH",
            AuthParameters={"USERNAME": email, "PASSWORD": PASSWORD},
        )
        return dict(reply["AuthenticationResult"])

    def set_token_seconds(self, seconds: int) -> None:
        """The emulator, unlike Cognito, goes below five minutes."""
        client: Any = self.cognito.describe_user_pool_client(UserPoolId=self.id, ClientId=self.client)["UserPoolClient"]
        kept = {name: client[name] for name in ("UserPoolId", "ClientId", "ExplicitAuthFlows", "ReadAttributes")}
        self.cognito.update_user_pool_client(**kept, IdTokenValidity=seconds, TokenValidityUnits={"IdToken": "seconds"})


@pytest.fixture(scope="module")
def pool(stack: Stack) -> Pool:
    return Pool(stack)


def refusals(team: Team, token: str) -> set[str]:
    """What both HTTP functions say to a token that they must refuse."""
    replies = [replace(team, credential=token).request("GET", path) for path in ("/documents", "/chat")]
    assert [reply.status_code for reply in replies] == [401, 401]
    return {reply.json()["error"] for reply in replies}


def test_the_first_admin_can_sign_in(team: Team, pool: Pool) -> None:
    admin = replace(team, credential=pool.sign_in("first-admin@example.com")["IdToken"])
    me = admin.call("GET", "/me")
    assert (me["team"], me["level"]) == ("founders", 10)


def test_a_token_opens_its_own_team_and_no_other(team: Team, pool: Pool) -> None:
    document = team.add("lease.pdf", LEASE)
    member = replace(team, credential=pool.sign_in(pool.invite(team=team.name, level="5"))["IdToken"])
    outsider = replace(team, credential=pool.sign_in(pool.invite(team="rivals", level="10"))["IdToken"])
    question = {"message": RENT_QUESTION, "stream": False}

    assert member.call("GET", f"/documents/{document['id']}")["path"] == "lease.pdf"
    assert member.call("POST", "/chat", json=question)["citations"]

    for route in ("", "/text", "/file"):
        assert outsider.request("GET", f"/documents/{document['id']}{route}").status_code == 404
    assert outsider.documents() == {}
    assert outsider.search("monthly rent") == []
    assert outsider.call("POST", "/chat", json=question)["sources"] == []


def test_an_expired_token_is_refused(team: Team, pool: Pool) -> None:
    email = pool.invite(team=team.name)
    pool.set_token_seconds(1)
    try:
        token = pool.sign_in(email)["IdToken"]
    finally:
        pool.set_token_seconds(3600)
    allowed_clock_skew = 5
    time.sleep(allowed_clock_skew + 2)
    assert refusals(team, token) == {"the token has expired"}


def test_a_token_with_an_edited_team_is_refused(team: Team, pool: Pool) -> None:
    header, payload, signature = pool.sign_in(pool.invite(team="rivals"))["IdToken"].split(".")
    claims = json.loads(base64.urlsafe_b64decode(payload + "==")) | {"custom:team": team.name}
    edited = base64.urlsafe_b64encode(json.dumps(claims).encode()).decode().rstrip("=")
    assert refusals(team, f"{header}.{edited}.{signature}") == {"the token is not valid"}


def test_a_token_for_another_client_is_refused(team: Team, pool: Pool) -> None:
    other = pool.cognito.create_user_pool_client(
        UserPoolId=pool.id, ClientName="another app", ExplicitAuthFlows=["ALLOW_ADMIN_USER_PASSWORD_AUTH"]
    )
    tokens = pool.sign_in(pool.invite(team=team.name), other["UserPoolClient"]["ClientId"])
    assert refusals(team, tokens["IdToken"]) == {"the token is meant for another audience"}


def test_a_token_that_names_no_team_is_refused(team: Team, pool: Pool) -> None:
    """Such is the ID token of a stranger who signs in with Google, and every access token."""
    for token in (pool.sign_in(pool.invite())["IdToken"], pool.sign_in(pool.invite(team=team.name))["AccessToken"]):
        refusal = "the token names no valid team in its custom:team claim (from Cognito, send the ID token)"
        assert refusals(team, token) == {refusal}
