"""A team's view of a stack: its inbox, and the API under one member's credential."""

import json
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import requests

from localaws.protocol import Json
from localaws.rig import Stack
from waiting import eventually


@dataclass
class Team:
    stack: Stack
    name: str
    credential: str

    @classmethod
    def create(cls, stack: Stack) -> "Team":
        name = f"team-{uuid.uuid4().hex[:8]}"
        return cls(stack, name, stack.create_key("admin@example.com", name, 10))

    def member(self, email: str) -> "Team":
        return Team(self.stack, self.name, self.stack.create_key(email, self.name, 1))

    @property
    def authorization(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.credential}"}

    def request(self, method: str, path: str, **options: Any) -> requests.Response:
        headers = self.authorization | options.pop("headers", {})
        return requests.request(method, self.stack.url + path, headers=headers, timeout=60, **options)

    def call(self, method: str, path: str, **options: Any) -> Json:
        reply = self.request(method, path, **options)
        assert reply.ok, f"{method} {path}: {reply.status_code} {reply.text}"
        return dict(reply.json())

    def copy_to_inbox(self, path: str, content: bytes) -> None:
        s3 = self.stack.rig.aws.client("s3")
        s3.put_object(Bucket=self.stack.outputs["Bucket"], Key=f"inbox/{self.name}/{path}", Body=content)

    def documents(self) -> dict[str, Json]:
        return {document["path"]: document for document in self.call("GET", "/documents?limit=200")["items"]}

    def wait_for(self, path: str, seconds: float = 120, **wanted: object) -> Json:
        """Waits until the document has the `wanted` values: by default, until it is ready and searchable."""
        wanted = wanted or {"state": "ready", "searchable": True}
        return eventually(lambda: self.documents().get(path, {}), lambda seen: seen | wanted == seen, seconds)

    def add(self, path: str, content: bytes) -> Json:
        self.copy_to_inbox(path, content)
        return self.wait_for(path)

    def search(self, query: str, **options: object) -> list[Json]:
        return list(self.call("POST", "/search", json={"query": query, **options})["results"])

    def ask(self, message: str, **options: object) -> Json:
        return self.call("POST", "/chat", json={"message": message, "stream": False, **options})

    def cited_by(self, message: str) -> list[str]:
        return [citation["document_id"] for citation in self.ask(message)["citations"]]

    def ended(self, item: str) -> Json:
        """Waits until a queue item no longer runs."""
        return eventually(
            lambda: self.call("GET", f"/manageQueue/items/{item}"),
            lambda seen: seen["status"] not in ("submitted", "processing"),
        )

    def paths_found(self, query: str, **options: object) -> list[str]:
        return [passage["path"] for passage in self.search(query, **options)]


def server_sent_events(reply: requests.Response) -> Iterator[tuple[str, Json]]:
    """Yields each event as soon as it has arrived."""
    assert reply.status_code == 200, reply.text
    assert reply.headers["Content-Type"].startswith("text/event-stream")
    name = ""
    for line in reply.iter_lines(chunk_size=None):
        field, _, value = line.decode().partition(":")
        if field == "event":
            name = value.strip()
        elif field == "data" and value.strip() != "[DONE]":
            yield name, json.loads(value)
