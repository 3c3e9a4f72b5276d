"""What the scripted models say. They go by shared words alone: enough to try the plumbing, and no judge of quality."""

import html
import json
import math
import re
import zlib
from collections import Counter

from .protocol import Json

TRANSCRIPT = "Scripted models cannot read pictures."


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"\w+", text.lower()) if len(word) > 3]


def overlap(question: str, text: str) -> float:
    """The share of the question's words that the text holds."""
    asked = set(_words(question))
    return len(asked.intersection(_words(text))) / max(len(asked), 1)


def embedding(text: str, dimensions: int) -> list[float]:
    """A unit vector of hashed words, so that texts with words in common are close."""
    counts = Counter(zlib.crc32(word.encode()) % dimensions for word in _words(text) or [text])
    length = math.hypot(*counts.values())
    return [counts[index] / length for index in range(dimensions)]


def converse(request: Json) -> str:
    content = request["messages"][-1]["content"]
    prompt = "\n".join(block["text"] for block in content if "text" in block)
    if text_format := request.get("outputConfig", {}).get("textFormat"):
        return json.dumps(_classification(prompt, json.loads(text_format["structure"]["jsonSchema"]["schema"])))
    if any("image" in block for block in content):
        return TRANSCRIPT
    return _answer(prompt)


def tool_named(request: Json) -> str | None:
    """The offered tool that the last message asks for by name."""
    prompt = " ".join(block.get("text", "") for block in request["messages"][-1]["content"])
    offered = (tool["toolSpec"]["name"] for tool in request.get("toolConfig", {}).get("tools", []))
    return next((name for name in offered if f"call the tool {name}" in prompt.lower()), None)


def _classification(prompt: str, schema: Json) -> Json:
    """The first line is the title, and the two commonest words are a document's tags or a question's topics."""
    fenced = re.search(r"<(document|question)>(.*)</\1>", prompt, re.DOTALL)
    text = html.unescape(fenced[2]).strip() if fenced else ""
    title = text.partition("\n")[0].strip("# ")[:80] or "Untitled"
    tags = [word for word, _ in Counter(_words(text)).most_common(2)]
    known = {"title": title, "kind": "other", "tags": tags, "topics": tags, "text": TRANSCRIPT}
    return {name: known.get(name) for name in schema["properties"]}


def _answer(prompt: str) -> str:
    """Quotes and cites the sentence of the sources that has most words in common with the question."""
    question = prompt.rpartition("</source>")[2]
    claims = [
        f"{sentence} [{number}]"
        for number, text in re.findall(r'<source number="(\d+)"[^>]*>(.*?)</source>', prompt, re.DOTALL)
        for sentence in re.split(r"(?<=[.!?]) ", " ".join(html.unescape(text).split()))
        if overlap(question, sentence)
    ]
    return max(claims, key=lambda claim: overlap(question, claim), default="The sources do not say.")
