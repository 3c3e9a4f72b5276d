"""The stand-ins speak AWS's protocols, and refuse what the real services refuse."""

import json
import uuid
from typing import Any

import pytest
from botocore.config import Config
from botocore.exceptions import ClientError

from backstage import Models
from localaws.bedrock import Rule
from localaws.protocol import Json
from localaws.rig import Rig

SONNET = "us.anthropic.claude-sonnet-5-5"
TITAN = "amazon.titan-embed-text-v2:0"
# The SDK's own checks are off, so that each refusal is the stand-in's.
UNCHECKED = Config(parameter_validation=False, retries={"total_max_attempts": 1})
QUESTION = {"role": "user", "content": [{"text": "Is anybody there?"}]}
OPEN_SCHEMA = {"jsonSchema": {"schema": json.dumps({"type": "object", "properties": {}})}}


def said(*content: Json) -> Json:
    return {"messages": [{"role": "user", "content": list(content)}]}


@pytest.fixture(scope="module")
def bedrock(rig: Rig) -> Any:
    return rig.aws.client("bedrock-runtime", config=UNCHECKED)


@pytest.fixture(scope="module")
def vectors(rig: Rig) -> Any:
    return rig.aws.client("s3vectors", config=UNCHECKED)


@pytest.fixture
def index(vectors: Any) -> Json:
    index = {"vectorBucketName": f"test-{uuid.uuid4()}", "indexName": "passages"}
    vectors.create_vector_bucket(vectorBucketName=index["vectorBucketName"])
    unfiltered = {"nonFilterableMetadataKeys": ["text"]}
    shape = {"dataType": "float32", "dimension": 2, "distanceMetric": "cosine", "metadataConfiguration": unfiltered}
    vectors.create_index(**index, **shape)
    return index


def vector(key: object, values: tuple[float, ...] = (1, 0), **metadata: object) -> Json:
    return {"key": str(key), "data": {"float32": values}, "metadata": metadata}


def test_a_stream_reports_usage_after_it_stops(bedrock: Any) -> None:
    events = [next(iter(event)) for event in bedrock.converse_stream(modelId=SONNET, messages=[QUESTION])["stream"]]
    assert events[0] == "messageStart"
    assert events[-3:] == ["contentBlockStop", "messageStop", "metadata"]


def test_an_error_can_follow_the_200(bedrock: Any, models: Models) -> None:
    models.script(Rule("ConverseStream", error="ThrottlingException", midstream=True))
    stream = bedrock.converse_stream(modelId=SONNET, messages=[QUESTION])["stream"]
    with pytest.raises(ClientError, match="throttlingException"):
        list(stream)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"modelId": "anthropic.claude-sonnet-5-5"}, "inference profile"),
        ({"inferenceConfig": {"temperature": 0}}, "temperature"),
        ({"messages": [QUESTION, QUESTION]}, "alternate"),
        ({"messages": [QUESTION, QUESTION | {"role": "assistant"}]}, "prefilled"),
        ({"additionalModelRequestFields": {"thinking": {"type": "disabled"}}}, "thinking"),
        ({"outputConfig": {"textFormat": {"type": "json_schema", "structure": OPEN_SCHEMA}}}, "additionalProperties"),
        (said({"text": " \n"}), "blank"),
        (said({"image": {"format": "heic", "source": {"bytes": b"ftyp"}}}), "must be one of"),
        (said({"image": {"format": "png", "source": {"bytes": b"\xff\xd8\xff"}}}), "not png"),
        (said({"image": {"format": "png", "source": {"bytes": b"\x89PNG" * 1_000_000}}}), "3.75 MB"),
        (said({"text": "Read"}, {"document": {"name": "a.txt", "source": {"bytes": b"a"}}}), "name"),
        (said({"toolResult": {"toolUseId": "a", "content": []}}), "toolConfig"),
    ],
)
def test_converse_refuses(bedrock: Any, change: Json, complaint: str) -> None:
    with pytest.raises(ClientError, match=f"ValidationException.*{complaint}"):
        bedrock.converse(**{"modelId": SONNET, "messages": [QUESTION]} | change)


@pytest.mark.parametrize(
    "body",
    [{"inputText": ""}, {"inputText": "word " * 9000}, {"inputText": "a", "dimensions": 384}, {"texts": ["a"]}],
    ids=["empty", "overlong", "dimensions", "another model's body"],
)
def test_titan_refuses(bedrock: Any, body: Json) -> None:
    with pytest.raises(ClientError, match="ValidationException"):
        bedrock.invoke_model(modelId=TITAN, body=json.dumps(body))


def test_a_caller_without_the_right_is_refused(rig: Rig) -> None:
    iam = rig.aws.client("iam")
    iam.create_user(UserName="without-rights")
    key = iam.create_access_key(UserName="without-rights")["AccessKey"]
    bedrock = rig.aws.client(
        "bedrock-runtime", aws_access_key_id=key["AccessKeyId"], aws_secret_access_key=key["SecretAccessKey"]
    )
    with pytest.raises(ClientError, match="AccessDeniedException"):
        bedrock.invoke_model(modelId=TITAN, body=json.dumps({"inputText": "a"}))


def test_a_query_filters_first_and_comes_in_pages(vectors: Any, index: Json) -> None:
    stored = [vector(n, (1, n / 100), number=n, tags=["odd" if n % 2 else "even", "any"]) for n in range(300)]
    vectors.put_vectors(**index, vectors=stored)
    query = index | {"queryVector": {"float32": [1, 0]}, "topK": 120}
    query["filter"] = {"$and": [{"tags": "odd"}, {"number": {"$gte": 10}}]}

    first = vectors.query_vectors(**query)
    rest = vectors.query_vectors(**query, nextToken=first["nextToken"])

    assert len(first["vectors"]) == 100
    assert [int(found["key"]) for found in first["vectors"] + rest["vectors"]] == list(range(11, 251, 2))


@pytest.mark.parametrize(
    ("stored", "complaint"),
    [
        ([vector(n) for n in range(501)], "out of range"),
        ([vector("a"), vector("a")], "repeat"),
        ([vector("a", (0, 0))], "zero"),
        ([vector("a", (1, 0, 0))], "dimensions"),
        ([vector("a", title="x" * 2100)], "2 KB"),
        ([vector("a", text="x" * 41_000)], "40 KB"),
        ([vector("a", nested={"a": 1})], "type"),
    ],
)
def test_put_vectors_refuses(vectors: Any, index: Json, stored: list[Json], complaint: str) -> None:
    with pytest.raises(ClientError, match=f"ValidationException.*{complaint}"):
        vectors.put_vectors(**index, vectors=stored)


@pytest.mark.parametrize(
    ("condition", "complaint"),
    [
        ({"id": {"$in": list(range(101))}}, "100 constraints"),
        ({"id": {"$in": []}}, "members"),
        ({"date": {"$gte": "2025-01-01"}}, "number"),
        ({"text": "a"}, "non-filterable"),
    ],
)
def test_query_vectors_refuses(vectors: Any, index: Json, condition: Json, complaint: str) -> None:
    with pytest.raises(ClientError, match=f"ValidationException.*{complaint}"):
        vectors.query_vectors(**index, queryVector={"float32": [1, 0]}, topK=1, filter=condition)
