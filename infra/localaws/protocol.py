"""What the stand-ins share: AWS's REST-JSON protocol over HTTP, and input checks taken from botocore's models."""

import json
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import unquote

import botocore.session
from botocore.model import ServiceModel

Json = dict[str, Any]

# Whether an access key may take an action on a resource, given these condition keys.
Authorizer = Callable[[str, str, str, dict[str, str]], bool]

STATUS_OF = {
    "ValidationException": 400,
    "AccessDeniedException": 403,
    "NotFoundException": 404,
    "ResourceNotFoundException": 404,
    "UnknownOperationException": 404,
    "ModelTimeoutException": 408,
    "ConflictException": 409,
    "ModelErrorException": 424,
    "ThrottlingException": 429,
    "ModelNotReadyException": 429,
    "TooManyRequestsException": 429,
    "InternalServerException": 500,
    "ServiceUnavailableException": 503,
}


class ServiceError(Exception):
    """A refusal, under the code that the real service gives it."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def require(condition: object, message: str) -> None:
    if not condition:
        raise ServiceError("ValidationException", message)


@dataclass
class Request:
    method: str
    path: str
    body: bytes
    access_key: str
    authorizer: Authorizer

    def json(self) -> Json:
        try:
            value: Json = json.loads(self.body or b"{}")
        except ValueError as error:
            raise ServiceError("ValidationException", f"Malformed input request: {error}") from error
        require(isinstance(value, dict), "Malformed input request: expected an object")
        return value

    def authorize(self, action: str, resource: str, context: dict[str, str] | None = None) -> None:
        if not self.authorizer(self.access_key, action, resource, context or {}):
            raise ServiceError("AccessDeniedException", f"The caller may not perform {action} on {resource}")


@dataclass
class Reply:
    body: Json | Iterator[bytes]
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)


def serve(port: int, route: Callable[[Request], Reply], authorizer: Authorizer) -> ThreadingHTTPServer:
    """Starts a server on a loopback port, in a thread that ends with the process."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def answer(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            credential = re.search(r"Credential=([^/]+)/", self.headers.get("Authorization", ""))
            request = Request(self.command, unquote(self.path), body, credential[1] if credential else "", authorizer)
            try:
                reply = route(request)
            except ServiceError as error:
                reply = Reply({"message": str(error)}, STATUS_OF[error.code], {"x-amzn-ErrorType": error.code})
            try:
                self.send(reply)
            except ConnectionError:
                self.close_connection = True

        def send(self, reply: Reply) -> None:
            self.send_response(reply.status)
            for name, value in ({"Content-Type": "application/json"} | reply.headers).items():
                self.send_header(name, value)
            if isinstance(reply.body, dict):
                body = json.dumps(reply.body).encode()
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)
                return
            self.send_header("Transfer-Encoding", "chunked")
            self.end_headers()
            for chunk in reply.body:
                self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
            self.wfile.write(b"0\r\n\r\n")

        def log_message(self, *_: object) -> None:
            """Stays quiet: one large document is thousands of calls."""

        do_GET = do_POST = do_PUT = answer

    class Server(ThreadingHTTPServer):
        request_queue_size = 128

    server = Server(("127.0.0.1", port), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


@cache
def _model(service: str) -> ServiceModel:
    return botocore.session.get_session().get_service_model(service)


def check_input(service: str, operation: str, value: Json) -> None:
    """Refuses what the published model forbids. SDKs leave maxima, patterns and enums to the service."""
    _check(_model(service).operation_model(operation).input_shape, value, operation)


_TYPES: dict[str, type | tuple[type, ...]] = {
    "structure": dict,
    "map": dict,
    "list": list,
    "string": str,
    "blob": str,
    "boolean": bool,
    "integer": int,
    "long": int,
    "float": (int, float),
    "double": (int, float),
}


def _check(shape: Any, value: Any, where: str) -> None:
    rules = shape.metadata
    if rules.get("document"):
        return
    require(isinstance(value, _TYPES.get(shape.type_name, object)), f"{where} is not a {shape.type_name}")
    if "min" in rules or "max" in rules:
        size = value if isinstance(value, int | float) else len(value)
        require(rules.get("min", size) <= size <= rules.get("max", size), f"{where} is out of range: {size}")
    if "enum" in rules:
        require(value in rules["enum"], f"{where} must be one of {rules['enum']}")
    if "pattern" in rules:
        require(re.fullmatch(rules["pattern"], value), f"{where} must match {rules['pattern']}")
    if shape.type_name == "list":
        for item in value:
            _check(shape.member, item, f"{where}[]")
    if shape.type_name == "structure":
        require(not rules.get("union") or len(value) == 1, f"{where} takes exactly one member")
        for name in shape.required_members:
            require(name in value, f"{where}.{name} is required")
        for name, member in value.items():
            require(name in shape.members, f"{where}.{name} is not a known member")
            _check(shape.members[name], member, f"{where}.{name}")
