"""What AWS needs from the template, or would let it get away with, and the emulator does not notice."""

import copy
import json
import re
import tomllib
from typing import Any

import boto3
import pytest
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse

from localaws import REGION
from localaws.protocol import Json
from localaws.rig import ROOT

SOURCE: Json = yaml_parse((ROOT / "template.yaml").read_text())


def transformed() -> Json:
    """The resources as CloudFormation sees them after the SAM transform."""
    template = copy.deepcopy(SOURCE)
    for resource in template["Resources"].values():
        if resource["Type"] == "AWS::Serverless::Function":
            resource["Properties"]["CodeUri"] = "s3://bucket/code.zip"
    translator = Translator({}, Parser(), boto_session=boto3.Session(region_name=REGION))
    return dict(translator.translate(template, {})["Resources"])


RESOURCES = transformed()


def of_type(kind: str) -> dict[str, Json]:
    return {name: item.get("Properties", {}) for name, item in RESOURCES.items() if item["Type"] == f"AWS::{kind}"}


def properties(name: str) -> Json:
    return dict(RESOURCES[name]["Properties"])


def referent(value: Json) -> str:
    """The logical id in a Ref or GetAtt, or in the true branch of an If."""
    if "Fn::If" in value:
        return referent(value["Fn::If"][1])
    return str(value["Ref"] if "Ref" in value else value["Fn::GetAtt"][0])


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def rights(function: str) -> set[tuple[str, str]]:
    """Each action that a function's role allows, with its resource as JSON."""
    role = properties(referent(FUNCTIONS[function]["Role"]))
    policies = role["Policies"] + [properties(referent(policy)) for policy in role["ManagedPolicyArns"]]
    return {
        (action, json.dumps(resource))
        for policy in policies
        for statement in policy["PolicyDocument"]["Statement"]
        for action in listed(statement["Action"])
        for resource in listed(statement["Resource"])
    }


def actions(function: str) -> set[str]:
    return {action for action, _ in rights(function)}


def arn(resource: str) -> str:
    return json.dumps({"Fn::GetAtt": [resource, "Arn"]})


FUNCTIONS = of_type("Lambda::Function")
CONSUMERS = {referent(item["FunctionName"]): item for item in of_type("Lambda::EventSourceMapping").values()}
ROUTES = {
    path: item["x-amazon-apigateway-any-method"]["x-amazon-apigateway-integration"]
    for path, item in properties("Api")["Body"]["paths"].items()
}


def function_for(path: str) -> str:
    """The function that API Gateway picks for a path of the OpenAPI file."""
    first = "/" + path.split("/")[1]
    route = ROUTES.get(path) or (path != first and ROUTES.get(f"{first}/{{proxy+}}")) or ROUTES["/{proxy+}"]
    return str(route["uri"]["Fn::Sub"].rpartition("}-")[2].partition("/")[0])


def test_each_function_crate_is_deployed_under_its_own_name() -> None:
    crates = {
        f"functions/{manifest.parent.name}": tomllib.loads(manifest.read_text())["package"]["name"]
        for manifest in ROOT.glob("functions/*/Cargo.toml")
    }
    deployed = {
        SOURCE["Resources"][name]["Properties"]["CodeUri"]: function["FunctionName"]["Fn::Sub"].partition("}-")[2]
        for name, function in FUNCTIONS.items()
    }
    assert deployed == crates


def test_nothing_bills_by_the_hour() -> None:
    services = {resource["Type"].split("::")[1] for resource in RESOURCES.values()}
    storage = {"S3", "S3Vectors", "DynamoDB", "SQS", "Logs"}
    assert services == storage | {"Lambda", "ApiGateway", "Cognito", "IAM", "Events", "SNS", "CloudWatch"}
    assert properties("Table")["BillingMode"] == "PAY_PER_REQUEST"
    assert not re.search("Provisioned|CacheCluster|VpcConfig", json.dumps(RESOURCES))


@pytest.mark.parametrize("name", ["Bucket", "Table", "VectorBucket"])
def test_data_outlives_the_stack(name: str) -> None:
    assert RESOURCES[name]["DeletionPolicy"] == "RetainExceptOnCreate"
    assert RESOURCES[name]["UpdateReplacePolicy"] == "Retain"


def test_the_bucket_is_private_encrypted_and_versioned() -> None:
    bucket = properties("Bucket")
    assert list(bucket["PublicAccessBlockConfiguration"].values()) == [True] * 4
    assert bucket["BucketEncryption"]["ServerSideEncryptionConfiguration"]
    assert bucket["VersioningConfiguration"] == {"Status": "Enabled"}
    (cors,) = bucket["CorsConfiguration"]["CorsRules"]
    assert "*" not in cors["AllowedOrigins"]
    assert "PUT" in cors["AllowedMethods"]
    assert "ETag" in cors["ExposedHeaders"]


def test_lifecycle_rules_remove_only_old_versions() -> None:
    rules = properties("Bucket")["LifecycleConfiguration"]["Rules"]
    days = {rule.get("Prefix"): rule["NoncurrentVersionExpiration"]["NoncurrentDays"] for rule in rules}
    assert days == {None: 30, "index/": 1}
    assert not any({"ExpirationInDays", "ExpirationDate"} & rule.keys() for rule in rules)


def test_only_the_inbox_notifies_and_its_queue_admits_the_bucket_beforehand() -> None:
    bucket = properties("Bucket")
    (notification,) = bucket["NotificationConfiguration"]["QueueConfigurations"]
    assert notification["Filter"]["S3Key"]["Rules"] == [{"Name": "prefix", "Value": "inbox/"}]
    assert "FifoQueue" not in properties(referent(notification["Queue"]))

    policy = properties(RESOURCES["Bucket"]["DependsOn"])
    assert list(map(referent, policy["Queues"])) == [referent(notification["Queue"])]
    (statement,) = policy["PolicyDocument"]["Statement"]
    name, variables = bucket["BucketName"]["Fn::Sub"]
    admitted = statement["Condition"]["ArnEquals"]["aws:SourceArn"]["Fn::Sub"]
    assert admitted == [f"arn:${{AWS::Partition}}:s3:::{name}", variables]


def test_the_table_can_be_recovered_and_expires_items() -> None:
    table = properties("Table")
    assert table["PointInTimeRecoverySpecification"] == {"PointInTimeRecoveryEnabled": True}
    assert table["TimeToLiveSpecification"] == {"AttributeName": "expires_at", "Enabled": True}


@pytest.mark.parametrize("function", CONSUMERS)
def test_a_queue_fits_its_function(function: str) -> None:
    mapping = CONSUMERS[function]
    queue = properties(referent(mapping["EventSourceArn"]))
    dead_letters = properties(referent(queue["RedrivePolicy"]["deadLetterTargetArn"]))
    timeout = FUNCTIONS[function]["Timeout"]

    assert timeout <= 900
    assert timeout * (1 if queue.get("FifoQueue") else 6) <= queue["VisibilityTimeout"] <= 12 * 3600
    assert queue["RedrivePolicy"]["maxReceiveCount"] == 5
    assert dead_letters.get("FifoQueue") == queue.get("FifoQueue")
    assert dead_letters["MessageRetentionPeriod"] == 14 * 24 * 3600
    assert mapping["FunctionResponseTypes"] == ["ReportBatchItemFailures"]
    assert mapping["ScalingConfig"]["MaximumConcurrency"] >= 2
    for action in ("ReceiveMessage", "DeleteMessage", "ChangeMessageVisibility", "GetQueueAttributes"):
        assert (f"sqs:{action}", json.dumps(mapping["EventSourceArn"])) in rights(function)


@pytest.mark.parametrize(("function", "job_seconds"), [("ClassifyFunction", 150), ("EmbedTagsFunction", 30)])
def test_a_whole_batch_fits_into_one_invocation(function: str, job_seconds: int) -> None:
    assert CONSUMERS[function]["BatchSize"] * job_seconds < FUNCTIONS[function]["Timeout"]


def test_ten_jobs_call_models_at_once() -> None:
    callers = [mapping for function, mapping in CONSUMERS.items() if "bedrock:InvokeModel" in actions(function)]
    assert sum(mapping["ScalingConfig"]["MaximumConcurrency"] for mapping in callers) == 10


def test_only_the_functions_that_hand_work_on_to_themselves_may_loop() -> None:
    looping = {name for name, function in FUNCTIONS.items() if function.get("RecursiveLoop") == "Allow"}
    assert looping == {"ProcessDocumentFunction", "EmbedTagsFunction", "IndexDocumentFunction"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_sound_settings(name: str) -> None:
    function = FUNCTIONS[name]
    variables = function["Environment"]["Variables"]
    assert function["Runtime"] == "provided.al2023"
    assert function["Architectures"] == [{"Ref": "Architecture"}]
    assert function["MemorySize"] <= 3008, "a new account gets no more"
    assert int(variables["DOCVAULT_SCRATCH_MB"]) == function.get("EphemeralStorage", {"Size": 512})["Size"]
    assert "RetentionInDays" in properties(referent(function["LoggingConfig"]["LogGroup"]))
    assert not [variable for variable in variables if re.search("(KEY|TOKEN|PASSWORD|SECRET)$", variable)]
    assert "{{resolve:" not in json.dumps(variables)


def test_no_two_functions_share_a_role() -> None:
    assert len({referent(function["Role"]) for function in FUNCTIONS.values()}) == len(FUNCTIONS) == 8


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_role_names_its_actions_and_resources(function: str) -> None:
    assert not [right for right in rights(function) if "*" in right[0] or right[1] == '"*"']
    assert "dynamodb:Scan" not in actions(function)
    if "s3:GetObject" in actions(function):
        assert ("s3:ListBucket", arn("Bucket")) in rights(function), "or a missing key gives 403"
    has_secret = "DOCVAULT_SECRET_ID" in FUNCTIONS[function]["Environment"]["Variables"]
    assert has_secret == ("secretsmanager:GetSecretValue" in actions(function))


def test_who_may_write_where() -> None:
    def writers(prefix: str) -> set[str]:
        return {name for name in FUNCTIONS for a, r in rights(name) if a == "s3:PutObject" and f"}}/{prefix}/" in r}

    assert writers("index") == {"IndexDocumentFunction"}
    assert writers("inbox") == {"VaultApiFunction"}, "a pipeline stage that wrote there would trigger itself"
    assert writers("queue") == {"ManageQueueFunction", "ProcessDocumentFunction"}


def test_every_route_reaches_the_function_that_serves_it() -> None:
    chat = ("/chat", "/rag", "/v1/", "/mcp", "/doctor")
    for path, operations in json.loads((ROOT / "docs/openapi.json").read_text())["paths"].items():
        tags = {tag for operation in operations.values() for tag in operation["tags"]}
        is_queue = tags <= {"Queue", "Jobs", "Sources", "Connectors"}
        expected = "manage-queue" if is_queue else "chat-stream" if path.startswith(chat) else "vault-api"
        assert function_for(path) == expected, path


@pytest.mark.parametrize("path", [path for path in ROUTES if function_for(path) != "manage-queue"])
def test_a_route_streams_from_a_function_that_lets_it(path: str) -> None:
    route = ROUTES[path]
    uri = route["uri"]["Fn::Sub"]
    target = re.fullmatch(r".+:lambda:path/2021-11-15/functions/.+:function:(.+)/response-streaming-invocations", uri)
    assert target
    (name,) = (name for name, function in FUNCTIONS.items() if function["FunctionName"]["Fn::Sub"] == target[1])

    assert name == ("VaultApiFunction" if path in ("/", "/{proxy+}") else "ChatStreamFunction")
    assert route["responseTransferMode"] == "STREAM"
    assert route["timeoutInMillis"] == FUNCTIONS[name]["Timeout"] * 1000
    assert "AWS_LAMBDA_HTTP_IGNORE_STAGE_IN_PATH" in FUNCTIONS[name]["Environment"]["Variables"]
    (permission,) = (item for item in permissions(name) if item["Principal"] == "apigateway.amazonaws.com")
    assert permission["Action"] == "lambda:InvokeFunction"
    assert permission["SourceArn"]["Fn::Sub"].endswith(":${Api}/*")


def permissions(function: str) -> list[Json]:
    return [item for item in of_type("Lambda::Permission").values() if referent(item["FunctionName"]) == function]


def test_the_api_is_regional_throttled_and_takes_any_bytes() -> None:
    api = properties("Api")
    (stage,) = of_type("ApiGateway::Stage").values()
    assert api["EndpointConfiguration"] == {"Types": ["REGIONAL"]}
    assert api["BinaryMediaTypes"] == ["*/*"]
    assert {"ThrottlingRateLimit", "ThrottlingBurstLimit"} <= stage["MethodSettings"][0].keys()
    assert SOURCE["Outputs"]["ApiUrl"]["Value"]["Fn::Sub"].endswith(f"/{stage['StageName']}")


def test_the_chat_url_streams_and_has_both_permissions() -> None:
    (url,) = of_type("Lambda::Url").values()
    assert url["InvokeMode"] == "RESPONSE_STREAM"
    public = [item for item in permissions(referent(url["TargetFunctionArn"])) if item["Principal"] == "*"]
    assert {item["Action"] for item in public} == {"lambda:InvokeFunctionUrl", "lambda:InvokeFunction"}
    assert all(item.get("FunctionUrlAuthType") or item.get("InvokedViaFunctionUrl") for item in public)


def test_a_page_can_cancel_an_answer_and_bring_its_own_key_to_the_chat_url() -> None:
    (url,) = of_type("Lambda::Url").values()
    assert {"x-generation-id", "x-session-id"} <= set(url["Cors"]["ExposeHeaders"])
    assert {"authorization", "x-openai-key", "x-anthropic-key"} <= set(url["Cors"]["AllowHeaders"])


def test_the_sweep_is_scheduled_and_allowed() -> None:
    (rule,) = of_type("Events::Rule").values()
    assert rule["ScheduleExpression"] == "rate(5 minutes)"
    assert referent(rule["Targets"][0]["Arn"]) == "ManageQueueFunction"
    callers = {item["Principal"] for item in permissions("ManageQueueFunction")}
    assert callers == {"events.amazonaws.com", "apigateway.amazonaws.com"}


def test_people_can_neither_sign_up_nor_choose_their_team() -> None:
    client = properties("UserPoolClient")
    claims = {SOURCE["Parameters"][name]["Default"] for name in ("JwtTeamClaim", "JwtLevelClaim")}
    assert properties("UserPool")["AdminCreateUserConfig"] == {"AllowAdminCreateUserOnly": True}
    assert claims <= set(client["ReadAttributes"])
    assert client["WriteAttributes"] == ["email"]
    assert client["AllowedOAuthFlows"] == ["code"]
    assert client["GenerateSecret"] is False


def test_managed_login_has_its_plan_and_branding() -> None:
    assert properties("UserPoolDomain")["ManagedLoginVersion"] == 2
    assert properties("UserPool")["UserPoolTier"] != "LITE"
    assert len(of_type("Cognito::ManagedLoginBranding")) == 1


def test_alarms_watch_every_queue_and_function() -> None:
    def watched(alarm: str) -> set[str]:
        metrics = [item["MetricStat"]["Metric"] for item in properties(alarm)["Metrics"] if "MetricStat" in item]
        assert len(metrics) <= 10, "the most that one alarm takes"
        return {referent(metric["Dimensions"][0]["Value"]) for metric in metrics}

    queues = {referent(mapping["EventSourceArn"]) for mapping in CONSUMERS.values()}
    assert watched("QueueAgeAlarm") == queues
    assert watched("DeadLettersAlarm") == of_type("SQS::Queue").keys() - queues
    assert watched("FunctionErrorsAlarm") == FUNCTIONS.keys()
    assert all(alarm["AlarmActions"] == [{"Ref": "AlarmTopic"}] for alarm in of_type("CloudWatch::Alarm").values())


def test_the_guide_covers_every_parameter_and_alarm() -> None:
    guide = (ROOT / "docs/deploy.md").read_text()
    assert not [name for name in [*SOURCE["Parameters"], *of_type("CloudWatch::Alarm")] if f"`{name}`" not in guide]
