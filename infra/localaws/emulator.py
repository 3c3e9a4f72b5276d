"""The emulator's process: MiniStack, taught the few things that the template needs and it lacks, beside the stand-ins.

This reaches into MiniStack's private names, which is why requirements.in pins its version.
"""

import base64
import json
import os
import uuid
from collections.abc import Callable
from types import ModuleType
from typing import Any

from ministack import app
from ministack.core import iam_evaluator, lambda_runtime
from ministack.services import apigateway_v1, cognito, lambda_svc
from ministack.services.cloudformation import provisioners

from . import ACCOUNT, REGION
from .protocol import Json, serve
from .standins import StandIns
from .vectors import S3Vectors

ANY_METHOD = "x-amazon-apigateway-any-method"
STREAMING_SUFFIX = "/response-streaming-invocations"
PRELUDE_END = bytes(8)
MAX_PRELUDE_BYTES = 16 << 10
MAX_EVENT_BYTES = 6 << 20

HttpReply = tuple[int, dict[str, str], bytes]


def wraps(owner: ModuleType | type, name: str) -> Callable[[Callable[..., Any]], None]:
    """Replaces `owner.name` with the decorated function, which gets the original as its first argument."""

    def replace(wrapper: Callable[..., Any]) -> None:
        original = getattr(owner, name)
        setattr(owner, name, lambda *args, **kwargs: wrapper(original, *args, **kwargs))

    return replace


def import_any_methods() -> None:
    apigateway_v1._OPENAPI_HTTP_METHODS.add(ANY_METHOD)

    @wraps(apigateway_v1, "_import_operation")
    def _(original: Callable[..., None], api: str, resource: str, method: str, *rest: Any) -> None:
        original(api, resource, "ANY" if method.lower() == ANY_METHOD else method, *rest)


def keep_streamed_bytes() -> None:
    """MiniStack decodes every reply as text. A streamed one is carried past that in base64, and restored."""

    @wraps(lambda_runtime.ProvidedWorker, "_build_handler_class")
    def _(original: Callable[..., type], *args: Any) -> type:
        handler = original(*args)

        @wraps(handler, "_read_body")
        def _(read: Callable[[Any], bytes], request: Any) -> bytes:
            body = read(request)
            if request.headers.get("Lambda-Runtime-Function-Response-Mode") != "streaming":
                return body
            return json.dumps({"streamed": base64.b64encode(body).decode()}).encode()

        return handler

    @wraps(lambda_svc, "_execute_function_provided_warm")
    def _(original: Callable[..., Json], *args: Any) -> Json:
        result = original(*args)
        match result.get("body"):
            case {"streamed": str(encoded)}:
                result["body"] = base64.b64decode(encoded)
        return result


def serve_streaming_integrations() -> None:
    """A REST API's streaming integration as API Gateway documents it, except that the reply arrives in one piece."""

    @wraps(apigateway_v1, "_invoke_lambda_proxy_v1")
    async def _(original: Callable[..., Any], integration: Json, *request: Any, **options: Any) -> Any:
        if not integration["uri"].endswith(STREAMING_SUFFIX):
            return await original(integration, *request, **options)
        function = integration["uri"].removesuffix(STREAMING_SUFFIX).partition("/functions/")[2]
        event = apigateway_v1._build_lambda_event_v1(*request, binary_media_types=options["binary_media_types"])
        if len(json.dumps(event)) > MAX_EVENT_BYTES:
            return _gateway_error(413, "Request Too Long")
        result, _ = await apigateway_v1._call_lambda_raw(function, event)
        return _unframed(result and result.get("body"))


def _unframed(stream: object) -> HttpReply:
    if not isinstance(stream, bytes) or PRELUDE_END not in stream[:MAX_PRELUDE_BYTES]:
        return _gateway_error(502, "Internal server error")
    head, _, body = stream.partition(PRELUDE_END)
    prelude = json.loads(head)
    return prelude.get("statusCode", 200), prelude.get("headers", {}), body


def _gateway_error(status: int, message: str) -> HttpReply:
    return status, {"Content-Type": "application/json"}, json.dumps({"message": message}).encode()


def count_loopback_as_tls() -> None:
    """The bucket's policy refuses plain HTTP, which is all that the rig speaks."""

    @wraps(app, "pin_request_origin")
    def _(original: Callable[[str, bool], None], address: str, _secure: bool) -> None:
        original(address, True)


def complete_cloudformation(vectors: S3Vectors) -> None:
    @wraps(provisioners, "_cognito_user_pool_attributes")
    def _(original: Callable[[str], Json], pool: str) -> Json:
        return original(pool) | {"ProviderURL": f"https://cognito-idp.{REGION}.amazonaws.com/{pool}"}

    def called(operation: Callable[[Json], HttpReply], properties: Json) -> None:
        status, _, body = operation(properties)
        if status >= 400:
            raise ValueError(body)

    def user(_logical_id: str, properties: Json, _stack: str) -> tuple[str, Json]:
        called(cognito._admin_create_user, properties)
        return properties["Username"], {}

    def identity_provider(_logical_id: str, properties: Json, _stack: str) -> tuple[str, Json]:
        called(cognito._create_identity_provider, properties)
        return properties["ProviderName"], {}

    def placeholder(logical_id: str, _properties: Json, _stack: str) -> tuple[str, Json]:
        return logical_id, {}

    def vector_bucket(_logical_id: str, _properties: Json, _stack: str) -> tuple[str, Json]:
        arn = vectors.create_bucket({"vectorBucketName": f"vectors-{uuid.uuid4()}"})["vectorBucketArn"]
        return arn, {"VectorBucketArn": arn}

    for kind, create in {
        "AWS::Cognito::UserPoolUser": user,
        "AWS::Cognito::UserPoolIdentityProvider": identity_provider,
        "AWS::Cognito::ManagedLoginBranding": placeholder,
        # MiniStack has no metric math, so no alarm ever fires on the rig.
        "AWS::CloudWatch::Alarm": placeholder,
        "AWS::S3Vectors::VectorBucket": vector_bucket,
    }.items():
        # Each goes with its pool, is retained or was never made, so deleting has nothing to do.
        provisioners._RESOURCE_HANDLERS[kind] = {"create": create, "delete": lambda *_: None}


def is_allowed(access_key: str, action: str, resource: str, context: dict[str, str]) -> bool:
    """Asks MiniStack's IAM, so that the stand-ins hold each function to its role."""
    principal = iam_evaluator.resolve_principal(access_key, ACCOUNT)
    if not access_key or isinstance(principal, iam_evaluator.AuthError):
        return False
    if principal.policies is None:
        return True
    keys = {name.lower(): value for name, value in context.items()}
    question = iam_evaluator.EvalContext(
        principal.arn, principal.type, ACCOUNT, action, resource, REGION, service_context=keys
    )
    return bool(iam_evaluator.evaluate(question, principal.policies).decision == "Allow")


def signing_keys() -> list[Json]:
    return [key for pool in cognito._user_pools for key in json.loads(cognito.well_known_jwks(pool)[2])["keys"]]


def main() -> None:
    stand_ins = StandIns(signing_keys)
    import_any_methods()
    keep_streamed_bytes()
    serve_streaming_integrations()
    count_loopback_as_tls()
    complete_cloudformation(stand_ins.vectors)
    serve(int(os.environ["STAND_IN_PORT"]), stand_ins.route, is_allowed)
    app.main()


if __name__ == "__main__":
    main()
