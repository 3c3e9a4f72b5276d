"""An operator's view of a stack: its queues, functions, bucket and logs, and the script of its models."""

import contextlib
import json
import uuid
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import requests

from localaws.bedrock import Rule
from localaws.protocol import Json
from localaws.rig import Rig, Stack
from waiting import eventually


@dataclass
class Models:
    rig: Rig

    def script(self, *rules: Rule) -> None:
        script = {"rules": [asdict(rule) for rule in rules]}
        requests.put(f"{self.rig.stand_ins}/_rig/script", json=script, timeout=30).raise_for_status()

    def calls(self, operation: str, containing: str) -> list[Json]:
        query = {"operation": operation, "containing": containing}
        return list(requests.post(f"{self.rig.stand_ins}/_rig/calls", json=query, timeout=30).json()["calls"])

    def outcomes(self, operation: str, containing: str) -> list[str]:
        return [call["outcome"] for call in self.calls(operation, containing)]


class Backstage:
    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.bucket = stack.outputs["Bucket"]
        self.s3 = stack.rig.aws.client("s3")
        self.sqs = stack.rig.aws.client("sqs")
        self.functions = stack.rig.aws.client("lambda")
        described = stack.rig.aws.client("cloudformation").describe_stack_resources(StackName=stack.name)
        self.ids = {item["LogicalResourceId"]: item["PhysicalResourceId"] for item in described["StackResources"]}

    def send(self, queue: str, body: str) -> None:
        group: Json = {"MessageGroupId": "a-team", "MessageDeduplicationId": uuid.uuid4().hex}
        self.sqs.send_message(QueueUrl=self.ids[queue], MessageBody=body, **(group if queue == "IndexQueue" else {}))

    def take(self, queue: str) -> list[str]:
        """Removes up to ten messages, and returns their bodies."""
        messages = self.sqs.receive_message(QueueUrl=self.ids[queue], MaxNumberOfMessages=10).get("Messages", [])
        for message in messages:
            self.sqs.delete_message(QueueUrl=self.ids[queue], ReceiptHandle=message["ReceiptHandle"])
        return [message["Body"] for message in messages]

    def depths(self, suffix: str) -> dict[str, int]:
        """How many messages wait or are in flight, for each queue whose logical id ends so and that has any."""
        depths = {}
        for queue in (name for name in self.ids if name.endswith(suffix) and "Function" not in name):
            counts = self.sqs.get_queue_attributes(QueueUrl=self.ids[queue], AttributeNames=["All"])["Attributes"]
            depths[queue] = sum(int(count) for name, count in counts.items() if name.startswith("ApproximateNumber"))
        return {queue: depth for queue, depth in depths.items() if depth}

    def wait_until_idle(self) -> None:
        """Looks twice, since work may pass to a queue that one look has already counted."""
        eventually(lambda: self.depths("Queue") or self.depths("Queue"), lambda busy: not busy)

    def invoke(self, function: str, event: Json) -> Any:
        reply = self.functions.invoke(FunctionName=f"{self.stack.name}-{function}", Payload=json.dumps(event))
        result = json.load(reply["Payload"])
        assert "FunctionError" not in reply, result
        return result

    def sweep(self) -> None:
        self.invoke("manage-queue", {"source": "aws.events", "detail-type": "Scheduled Event", "detail": {}})

    @contextlib.contextmanager
    def paused(self, function: str) -> Iterator[None]:
        """Keeps a function from its queue."""
        listed = self.functions.list_event_source_mappings(FunctionName=f"{self.stack.name}-{function}")
        (mapping,) = listed["EventSourceMappings"]
        self.functions.update_event_source_mapping(UUID=mapping["UUID"], Enabled=False)
        try:
            yield
        finally:
            self.functions.update_event_source_mapping(UUID=mapping["UUID"], Enabled=True)

    def configuration(self, function: str) -> Json:
        return dict(self.functions.get_function_configuration(FunctionName=f"{self.stack.name}-{function}"))

    @contextlib.contextmanager
    def reconfigured(self, function: str, **changes: Any) -> Iterator[None]:
        before = self.configuration(function)
        self.functions.update_function_configuration(FunctionName=before["FunctionName"], **changes)
        try:
            yield
        finally:
            self.functions.update_function_configuration(**{name: before[name] for name in ["FunctionName", *changes]})

    def keys(self, prefix: str) -> list[str]:
        listed = self.s3.list_objects_v2(Bucket=self.bucket, Prefix=prefix)
        return [item["Key"] for item in listed.get("Contents", [])]

    def versions(self, prefix: str) -> list[tuple[str, str]]:
        listed = self.s3.list_object_versions(Bucket=self.bucket, Prefix=prefix)
        return sorted((item["Key"], item["VersionId"]) for item in listed.get("Versions", []))

    def log_lines(self) -> list[str]:
        pages = self.stack.rig.aws.client("logs").get_paginator("filter_log_events")
        found = pages.paginate(logGroupName=self.ids["Logs"])
        return [event["message"] for page in found for event in page["events"]]

    def denials(self) -> list[str]:
        """Where a role lacked a right. No test need fail for it, since a message that is not sent is only logged."""
        return [line for line in self.log_lines() if "AccessDenied" in line or "not authorized" in line]

    def metrics(self) -> list[Json]:
        return [json.loads(line) for line in self.log_lines() if '"_aws"' in line]
