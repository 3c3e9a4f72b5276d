"""The template's options, on a second stack made from the code that the first one uploaded."""

import json
from collections.abc import Iterator
from typing import Any

import pytest

from backstage import Backstage, Models
from localaws.bedrock import Rule
from localaws.protocol import Json
from localaws.rig import Stack
from pdfs import LEASE
from team import Team
from waiting import eventually

CAPABILITIES: Any = ["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"]


def copy_of(stack: Stack, name: str, **parameters: str) -> Stack:
    rig, bucket = stack.rig, f"{name}-template"
    cloudformation, s3 = rig.aws.client("cloudformation"), rig.aws.client("s3")
    template = cloudformation.get_template(StackName=stack.name, TemplateStage="Original")["TemplateBody"]
    s3.create_bucket(Bucket=bucket)
    s3.put_object(Bucket=bucket, Key="template", Body=template if isinstance(template, str) else json.dumps(template))
    cloudformation.create_stack(
        StackName=name,
        TemplateURL=f"{rig.endpoint}/{bucket}/template",
        Parameters=[{"ParameterKey": k, "ParameterValue": v} for k, v in (rig.parameters | parameters).items()],
        Capabilities=CAPABILITIES,
    )
    wait_for_status(Stack(rig, name), "CREATE_COMPLETE")
    return Stack(rig, name)


def wait_for_status(stack: Stack, status: str) -> None:
    cloudformation = stack.rig.aws.client("cloudformation")

    def look() -> str:
        listed = cloudformation.list_stacks()["StackSummaries"]
        return next(item["StackStatus"] for item in listed if item["StackName"] == stack.name)

    assert eventually(look, lambda seen: not seen.endswith("IN_PROGRESS")) == status


@pytest.fixture(scope="module")
def large(stack: Stack) -> Iterator[Stack]:
    secrets = stack.rig.aws.client("secretsmanager")
    settings = secrets.create_secret(Name="settings", SecretString=json.dumps({"DOCVAULT_RATE_LIMIT": "1"}))
    google = secrets.create_secret(Name="google", SecretString="made-up")
    large = copy_of(
        stack,
        "large",
        VectorStore="s3-vectors",
        EmbedModel="bedrock/amazon.nova-2-multimodal-embeddings-v1:0",
        RerankModel="bedrock/cohere.rerank-v3-5:0",
        SettingsSecretArn=settings["ARN"],
        GoogleClientId="made-up",
        GoogleSecretArn=google["ARN"],
        AppOrigin="https://vault.example.com",
        ChatConcurrency="5",
        Moderation="bedrock/madeup123:1",
    )
    yield large
    assert Backstage(large).denials() == []
    stack.rig.aws.client("cloudformation").delete_stack(StackName="large")


def stored_vectors(stack: Stack) -> int:
    vectors = stack.rig.aws.client("s3vectors")
    bucket = stack.outputs["VectorBucket"].partition("/")[2]
    return sum(
        len(vectors.list_vectors(vectorBucketName=bucket, indexName=index["indexName"])["vectors"])
        for index in vectors.list_indexes(vectorBucketName=bucket)["indexes"]
    )


def test_vectors_go_to_s3_vectors_and_leave_with_their_document(large: Stack) -> None:
    team, backstage, before = Team.create(large), Backstage(large), stored_vectors(large)
    lease = team.add("lease.pdf", LEASE)
    note = team.add("note.txt", b"The piano teacher wants her rent.")
    backstage.wait_until_idle()
    assert stored_vectors(large) == before + 3

    assert team.search("monthly rent deposit", mode="semantic")[0]["document_id"] == lease["id"]
    only_the_note = {"document_ids": [note["id"]]}
    assert team.paths_found("monthly rent deposit", mode="semantic", limit=1, filter=only_the_note) == ["note.txt"]
    assert Team.create(large).search("monthly rent deposit", mode="semantic") == []

    assert team.request("DELETE", f"/documents/{lease['id']}?purge=true").ok
    backstage.wait_until_idle()
    assert stored_vectors(large) == before + 1


def test_the_most_tags_and_metadata_fit_what_s3_vectors_can_filter(large: Stack) -> None:
    team = Team.create(large)
    document = team.add("lease.pdf", LEASE)
    most = {"tags": [f"{n:x>64}" for n in range(32)], "metadata": {f"key {n}": "v" * 200 for n in range(64)}}
    team.call("PATCH", f"/documents/{document['id']}", json=most)
    eventually(lambda: team.search("monthly rent", mode="semantic", filter={"metadata": {"key 63": "v" * 200}}))


def test_a_rerank_model_is_asked(large: Stack, models: Models) -> None:
    team = Team.create(large)
    team.add("lease.pdf", LEASE)
    assert team.search(f"warehouse rent deposit {team.name}")[0]["page"] == 2
    calls = models.calls("InvokeModel", team.name)
    assert [call["outcome"] for call in calls if call["model"] == "cohere.rerank-v3-5:0"] == ["ok"]


def test_the_rate_limit_from_the_secret_holds_across_functions(large: Stack) -> None:
    """The secret lowers it to a burst of two. A turn comes free each second, so a slow computer may need more tries."""

    def first_call_to_another_function() -> int | None:
        team = Team.create(large)
        searches = (team.request("POST", "/search", json={"query": "anything"}) for _ in range(8))
        if 429 not in (reply.status_code for reply in searches):
            return None
        return team.request("POST", "/v1/embeddings", json={"input": "anything"}).status_code

    eventually(first_call_to_another_function, lambda status: status == 429)
    assert Team.create(large).call("POST", "/v1/embeddings", json={"input": "anything"})["data"]


def test_a_guardrail_refuses_a_replacement_and_the_old_text_stays(large: Stack, models: Models) -> None:
    team = Team.create(large)
    models.script(Rule("ApplyGuardrail", "nincompoop", stop_reason="guardrail_intervened"))

    def replace_with(content: str) -> Json:
        source = {"sourceUrl": "http://127.0.0.1/notice", "sourceDate": "auto", "addDocs": True, "delDocs": True}
        reply = team.call("POST", "/maintainSource", json=source | {"content": content, "async": True})
        return team.ended(reply["queueId"])

    assert replace_with("The caretaker is away.")["status"] == "completed"
    assert replace_with("The caretaker is a nincompoop.")["edge_function_response"]["categories"] == ["insults"]
    assert [passage["text"] for passage in team.search("caretaker")] == ["The caretaker is away."]


def test_google_joins_the_pool(large: Stack) -> None:
    cognito, pool = large.rig.aws.client("cognito-idp"), large.outputs["UserPoolId"]
    client = cognito.describe_user_pool_client(UserPoolId=pool, ClientId=large.outputs["UserPoolClientId"])
    google = cognito.describe_identity_provider(UserPoolId=pool, ProviderName="Google")["IdentityProvider"]
    assert client["UserPoolClient"]["SupportedIdentityProviders"] == ["COGNITO", "Google"]
    assert "https://vault.example.com/app/" in client["UserPoolClient"]["CallbackURLs"]
    assert google["ProviderDetails"]["client_secret"] == "made-up"


def test_a_stack_with_its_own_issuer_is_upgraded_and_removed_and_its_data_stays(stack: Stack) -> None:
    own = copy_of(stack, "own-issuer", JwtIssuer="https://login.example.com/", JwtAudience="docvault")
    cloudformation, backstage, team = own.rig.aws.client("cloudformation"), Backstage(own), Team.create(own)
    assert "UserPool" not in backstage.ids
    team.add("lease.pdf", LEASE)
    backstage.wait_until_idle()

    kept: Any = [{"ParameterKey": key, "UsePreviousValue": True} for key in ("JwtIssuer", "JwtAudience", "JwksUrl")]
    changed: Any = {"ParameterKey": "EmbedModel", "ParameterValue": "bedrock/us.cohere.embed-v4:0"}
    cloudformation.update_stack(
        StackName=own.name, UsePreviousTemplate=True, Parameters=[*kept, changed], Capabilities=CAPABILITIES
    )
    wait_for_status(own, "UPDATE_COMPLETE")
    assert team.paths_found("deposit", mode="semantic")[0] == "lease.pdf", "with the old model, until the reindex"
    team.call("POST", "/reindex")
    eventually(lambda: team.call("GET", "/reindex"), lambda seen: seen["embed_model"] == changed["ParameterValue"])
    assert team.paths_found("deposit", mode="semantic")[0] == "lease.pdf"

    cloudformation.delete_stack(StackName=own.name)
    wait_for_status(own, "DELETE_COMPLETE")
    assert backstage.keys(f"documents/{team.name}/")
    assert own.rig.aws.client("dynamodb").scan(TableName=backstage.ids["Table"], Limit=1)["Items"]
