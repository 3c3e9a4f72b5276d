"""A Bedrock runtime that checks requests as the real one does, answers by rule of thumb, and fails when told to."""

import json
import re
import struct
import threading
import time
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from . import ACCOUNT, REGION, replies
from .bedrock_invoke import invoke
from .bedrock_limits import check_conversation
from .protocol import Json, Reply, Request, ServiceError, check_input, require

OPERATIONS = {"converse": "Converse", "converse-stream": "ConverseStream", "invoke": "InvokeModel"}
LONGEST_HOLD_SECONDS = 60
USAGE = {"inputTokens": 100, "outputTokens": 20, "totalTokens": 120}


@dataclass
class Rule:
    """One line of the script. It applies to the calls of `operation` whose body holds `containing`."""

    operation: str
    containing: str = ""
    # An error code, such as ThrottlingException.
    error: str | None = None
    # Sends a stream's error after the 200 and the first words.
    midstream: bool = False
    stop_reason: str = "end_turn"
    delay_seconds: float = 0
    # Keeps back a stream's last words until the script changes.
    hold: bool = False


@dataclass
class Call:
    operation: str
    model: str
    body: str
    # "open" until the last byte is sent, then "ok" or an error code.
    outcome: str = "open"


class Bedrock:
    def __init__(self) -> None:
        self._rules: list[Rule] = []
        self._script_changed = threading.Event()
        self._calls: deque[Call] = deque(maxlen=20_000)

    def set_script(self, rules: list[Rule]) -> None:
        changed, self._rules, self._script_changed = self._script_changed, rules, threading.Event()
        changed.set()

    def calls(self, operation: str, containing: str) -> list[Json]:
        return [asdict(call) for call in self._calls.copy() if call.operation == operation and containing in call.body]

    def handle(self, request: Request) -> Reply:
        model, _, verb = request.path.removeprefix("/model/").rpartition("/")
        if verb not in OPERATIONS:
            raise ServiceError("UnknownOperationException", f"The stand-in has no {verb}")
        call = Call(OPERATIONS[verb], model, request.body.decode(errors="replace"))
        self._calls.append(call)
        try:
            return self._answer(request, call)
        except ServiceError as error:
            call.outcome = error.code
            raise

    def apply_guardrail(self, request: Request) -> Reply:
        """Lets everything through, unless a rule's `stop_reason` says `guardrail_intervened`."""
        _, _, guardrail, _, version, _ = request.path.split("/")
        request.authorize("bedrock:ApplyGuardrail", f"arn:aws:bedrock:{REGION}:{ACCOUNT}:guardrail/{guardrail}")
        named = {"guardrailIdentifier": guardrail, "guardrailVersion": version}
        check_input("bedrock-runtime", "ApplyGuardrail", request.json() | named)
        call = Call("ApplyGuardrail", guardrail, request.body.decode(), "ok")
        self._calls.append(call)
        if self._rule_for(call).stop_reason != "guardrail_intervened":
            return Reply({"action": "NONE", "outputs": [], "assessments": []})
        found = {"contentPolicy": {"filters": [{"type": "INSULTS", "confidence": "HIGH", "action": "BLOCKED"}]}}
        return Reply({"action": "GUARDRAIL_INTERVENED", "outputs": [], "assessments": [found]})

    def _rule_for(self, call: Call) -> Rule:
        matching = (rule for rule in self._rules if rule.operation == call.operation and rule.containing in call.body)
        return next(matching, Rule(call.operation))

    def _answer(self, request: Request, call: Call) -> Reply:
        _authorize(request, call)
        body = request.json()
        if call.operation != "InvokeModel":
            check_conversation(call.operation, call.model, body)

        script_changed, rule = self._script_changed, self._rule_for(call)
        time.sleep(rule.delay_seconds)
        if rule.error and not rule.midstream:
            raise ServiceError(rule.error, "The script says so.")

        if call.operation == "ConverseStream":
            tool = replies.tool_named(body)
            events = _tool_call(tool, call) if tool else _stream(replies.converse(body), rule, script_changed, call)
            return Reply(events, headers={"Content-Type": "application/vnd.amazon.eventstream"})
        if call.operation == "InvokeModel":
            reply = invoke(call.model, body)
        else:
            message = {"role": "assistant", "content": [{"text": replies.converse(body)}]}
            reply = {"output": {"message": message}, "stopReason": rule.stop_reason}
            reply |= {"usage": USAGE, "metrics": {"latencyMs": 1}}
        call.outcome = "ok"
        return Reply(reply)


def _authorize(request: Request, call: Call) -> None:
    """A profile takes two rights: to itself, and to its model in a Region that the caller cannot choose."""
    action = "bedrock:InvokeModelWithResponseStream" if call.operation == "ConverseStream" else "bedrock:InvokeModel"
    behind_profile = re.fullmatch(r"(?:us|eu|apac|global)\.(.+)", call.model)
    if not behind_profile:
        request.authorize(action, f"arn:aws:bedrock:{REGION}::foundation-model/{call.model}")
        require(not call.model.startswith("anthropic."), "This model can only be called through an inference profile.")
        return
    profile = f"arn:aws:bedrock:{REGION}:{ACCOUNT}:inference-profile/{call.model}"
    request.authorize(action, profile)
    model = f"arn:aws:bedrock:us-west-2::foundation-model/{behind_profile[1]}"
    request.authorize(action, model, {"bedrock:InferenceProfileArn": profile})


def _stream(text: str, rule: Rule, script_changed: threading.Event, call: Call) -> Iterator[bytes]:
    """Thinks first, as the default models do, and reports usage after the stop."""
    yield _event("messageStart", {"role": "assistant"})
    for thought in ({"text": "Reading the passages."}, {"signature": "c2lnbmF0dXJl"}):
        yield _event("contentBlockDelta", {"contentBlockIndex": 0, "delta": {"reasoningContent": thought}})
    yield _event("contentBlockStop", {"contentBlockIndex": 0})

    *opening, last = (
        _event("contentBlockDelta", {"contentBlockIndex": 1, "delta": {"text": word}})
        for word in re.findall(r"\s*\S+", text)
    )
    yield from opening
    if rule.hold:
        script_changed.wait(LONGEST_HOLD_SECONDS)
    if rule.error:
        call.outcome = rule.error
        kind = rule.error[0].lower() + rule.error[1:]
        yield _frame({":message-type": "exception", ":exception-type": kind}, {"message": "The script says so."})
        return
    call.outcome = "ok"
    yield last
    yield _event("contentBlockStop", {"contentBlockIndex": 1})
    yield _event("messageStop", {"stopReason": rule.stop_reason})
    yield _event("metadata", {"usage": USAGE, "metrics": {"latencyMs": 1}})


def _tool_call(name: str, call: Call) -> Iterator[bytes]:
    """A call without arguments, whose JSON arrives in fragments."""
    yield _event("messageStart", {"role": "assistant"})
    start = {"toolUse": {"toolUseId": "tooluse_1", "name": name}}
    yield _event("contentBlockStart", {"contentBlockIndex": 0, "start": start})
    for fragment in "{}":
        yield _event("contentBlockDelta", {"contentBlockIndex": 0, "delta": {"toolUse": {"input": fragment}}})
    call.outcome = "ok"
    yield _event("contentBlockStop", {"contentBlockIndex": 0})
    yield _event("messageStop", {"stopReason": "tool_use"})
    yield _event("metadata", {"usage": USAGE, "metrics": {"latencyMs": 1}})


def _event(kind: str, payload: Json) -> bytes:
    return _frame({":message-type": "event", ":event-type": kind}, payload)


def _frame(headers: dict[str, str], payload: Json) -> bytes:
    """One message of AWS's event stream encoding: two lengths, a CRC, string headers, the payload and a CRC."""
    string_type = 7
    head = b"".join(
        bytes([len(name)]) + name.encode() + struct.pack(">BH", string_type, len(value)) + value.encode()
        for name, value in (headers | {":content-type": "application/json"}).items()
    )
    body = json.dumps(payload).encode()
    lengths = struct.pack(">II", 16 + len(head) + len(body), len(head))
    message = lengths + struct.pack(">I", zlib.crc32(lengths)) + head + body
    return message + struct.pack(">I", zlib.crc32(message))
