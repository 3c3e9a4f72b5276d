"""One server for both stand-ins, and for the routes under /_rig/ that script and observe them."""

from collections.abc import Callable

from .bedrock import Bedrock, Rule
from .protocol import Json, Reply, Request
from .vectors import S3Vectors


class StandIns:
    def __init__(self, signing_keys: Callable[[], list[Json]]) -> None:
        self.bedrock = Bedrock()
        self.vectors = S3Vectors()
        self._signing_keys = signing_keys

    def route(self, request: Request) -> Reply:
        match request.path:
            case "/_rig/script":
                self.bedrock.set_script([Rule(**rule) for rule in request.json().get("rules", [])])
                return Reply({})
            case "/_rig/calls":
                query = request.json()
                return Reply({"calls": self.bedrock.calls(query["operation"], query.get("containing", ""))})
            case "/_rig/jwks.json":
                # A stack must be given its JwksUrl before its pool has an id, so this one address serves all pools.
                return Reply({"keys": self._signing_keys()})
            case path if path.startswith("/model/"):
                return self.bedrock.handle(request)
            case path if path.startswith("/guardrail/"):
                return self.bedrock.apply_guardrail(request)
        return self.vectors.handle(request)
