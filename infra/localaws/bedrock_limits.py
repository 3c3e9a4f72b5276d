"""What Bedrock refuses in a conversation, beyond what its published model says."""

import base64
import json
import re
from itertools import pairwise
from typing import Any

from .protocol import Json, ServiceError, check_input, require

MAX_IMAGES = 20
MAX_IMAGE_BYTES = 3_750_000
MAX_DOCUMENTS = 5
MAX_DOCUMENT_BYTES = 4_500_000
IMAGE_SIGNATURES = {"png": b"\x89PNG", "jpeg": b"\xff\xd8\xff", "gif": b"GIF8", "webp": b"RIFF"}


def check_conversation(operation: str, model: str, request: Json) -> None:
    check_input("bedrock-runtime", operation, request | {"modelId": model})
    messages = request.get("messages", [])
    roles = [message["role"] for message in messages]
    require(roles[:1] == ["user"], "A conversation must start with a user message.")
    require(all(one != other for one, other in pairwise(roles)), "A conversation must alternate between roles.")

    blocks = [block for message in messages for block in message["content"]]
    for block in blocks + request.get("system", []):
        require(block.get("text", "no text").strip(), "The text field in a content block is blank.")
    if any("toolUse" in block or "toolResult" in block for block in blocks):
        require("toolConfig" in request, "The toolConfig field must be defined when using tool blocks.")
    for message in messages:
        _check_attachments(message)

    if text_format := request.get("outputConfig", {}).get("textFormat"):
        try:
            _check_schema(json.loads(text_format["structure"]["jsonSchema"]["schema"]))
        except ValueError as error:
            raise ServiceError("ValidationException", "The output schema is not JSON.") from error
    if re.search(r"claude-\w+-5", model):
        _check_claude(model, request)


def _check_attachments(message: Json) -> None:
    content = message["content"]
    require(content, "The content field of a message is empty.")
    images = [block["image"] for block in content if "image" in block]
    documents = [block["document"] for block in content if "document" in block]
    require(message["role"] == "user" or not (images or documents), "Only a user message may carry attachments.")

    require(len(images) <= MAX_IMAGES, f"A message may carry {MAX_IMAGES} images.")
    for image in images:
        data = base64.b64decode(image["source"].get("bytes", ""))
        require(len(data) <= MAX_IMAGE_BYTES, "An image is over 3.75 MB.")
        require(data.startswith(IMAGE_SIGNATURES[image["format"]]), f"The image is not {image['format']}.")

    require(len(documents) <= MAX_DOCUMENTS, f"A message may carry {MAX_DOCUMENTS} documents.")
    require(not documents or any("text" in block for block in content), "A document needs a text block beside it.")
    require(len({document["name"] for document in documents}) == len(documents), "Document names must be unique.")
    for document in documents:
        require(re.fullmatch(r"(?!.*  )[A-Za-z0-9 ()\[\]-]+", document["name"]), "The document's name is not allowed.")
        size = len(base64.b64decode(document["source"].get("bytes", "")))
        require(size <= MAX_DOCUMENT_BYTES, "A document is over 4.5 MB.")


def _check_schema(schema: Any) -> None:
    if isinstance(schema, list):
        for item in schema:
            _check_schema(item)
    if not isinstance(schema, dict):
        return
    require(schema.get("$ref") != "#", "The output schema may not be recursive.")
    if "object" in schema.get("type", ()):
        require(schema.get("additionalProperties") is False, "Objects must set additionalProperties to false.")
    _check_schema(list(schema.get("properties", {}).values()))
    _check_schema([schema.get("items"), schema.get("anyOf")])


def _check_claude(model: str, request: Json) -> None:
    extra = request.get("additionalModelRequestFields", {})
    sampling = {"temperature", "topP", "top_k"} & {*request.get("inferenceConfig", {}), *extra}
    require(not sampling, f"This model does not take {sorted(sampling)}.")
    require(request["messages"][-1]["role"] == "user", "This model does not take a prefilled answer.")
    if "sonnet" in model:
        choice = request.get("toolConfig", {}).get("toolChoice", {"auto": {}})
        require("auto" in choice, "This model does not take a forced tool choice.")
        thinking = extra.get("thinking", {})
        require(thinking.get("type") != "disabled", "This model's thinking cannot be disabled.")
        require("budget_tokens" not in thinking, "This model does not take a thinking budget.")
