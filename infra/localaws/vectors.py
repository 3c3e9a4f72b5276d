"""S3 Vectors in memory, written from the service's documented limits. Search is exact, where the real one is not."""

import json
import math
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from . import ACCOUNT, REGION
from .protocol import Json, Reply, Request, ServiceError, check_input, require
from .vector_filters import compile_filter

MAX_REQUEST_BYTES = 20 << 20
MAX_METADATA_BYTES = 40 << 10
MAX_FILTERABLE_BYTES = 2 << 10
MAX_METADATA_KEYS = 50
MAX_TOP_K = 10_000
PAGE_SIZE = 100


@dataclass
class Index:
    dimension: int
    metric: str
    non_filterable: list[str]
    vectors: dict[str, tuple[list[float], Json]] = field(default_factory=dict)

    def checked(self, data: Json) -> list[float]:
        values: list[float] = data["float32"]
        require(len(values) == self.dimension, f"The vector must have {self.dimension} dimensions.")
        require(all(map(math.isfinite, values)), "The vector must be finite.")
        require(self.metric != "cosine" or any(values), "Cosine distance does not take a zero vector.")
        return values

    def distance(self, one: list[float], other: list[float]) -> float:
        if self.metric == "euclidean":
            return math.dist(one, other)
        return 1 - sum(a * b for a, b in zip(one, other, strict=True)) / (math.hypot(*one) * math.hypot(*other))


def bucket_arn(name: str) -> str:
    return f"arn:aws:s3vectors:{REGION}:{ACCOUNT}:bucket/{name}"


class S3Vectors:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._buckets: dict[str, dict[str, Index]] = {}
        self._operations: dict[str, Callable[[Json], Json]] = {
            "CreateVectorBucket": self.create_bucket,
            "CreateIndex": self._create_index,
            "ListIndexes": self._list_indexes,
            "PutVectors": self._put,
            "DeleteVectors": self._delete,
            "ListVectors": self._list,
            "QueryVectors": self._query,
        }

    def handle(self, request: Request) -> Reply:
        operation = request.path.removeprefix("/")
        if operation not in self._operations:
            raise ServiceError("UnknownOperationException", f"The stand-in has no {operation}")
        require(len(request.body) <= MAX_REQUEST_BYTES, "The request is over 20 MiB.")
        body = request.json()
        check_input("s3vectors", operation, body)
        require("vectorBucketName" in body, "The stand-in takes names, not ARNs.")

        resource = bucket_arn(body["vectorBucketName"]) + (f"/index/{body['indexName']}" if "indexName" in body else "")
        request.authorize(f"s3vectors:{operation}", resource)
        if "filter" in body or body.get("returnMetadata"):
            request.authorize("s3vectors:GetVectors", resource)
        with self._lock:
            return Reply(self._operations[operation](body))

    def create_bucket(self, body: Json) -> Json:
        name = _new_name(body["vectorBucketName"], self._buckets)
        self._buckets[name] = {}
        return {"vectorBucketArn": bucket_arn(name)}

    def _bucket(self, body: Json) -> dict[str, Index]:
        if body["vectorBucketName"] not in self._buckets:
            raise ServiceError("NotFoundException", "The specified vector bucket could not be found")
        return self._buckets[body["vectorBucketName"]]

    def _index(self, body: Json) -> Index:
        if index := self._bucket(body).get(body.get("indexName", "")):
            return index
        raise ServiceError("NotFoundException", "The specified index could not be found")

    def _create_index(self, body: Json) -> Json:
        bucket = self._bucket(body)
        name = _new_name(body["indexName"], bucket)
        non_filterable = body.get("metadataConfiguration", {}).get("nonFilterableMetadataKeys", [])
        bucket[name] = Index(body["dimension"], body["distanceMetric"], non_filterable)
        return {"indexArn": f"{bucket_arn(body['vectorBucketName'])}/index/{name}"}

    def _list_indexes(self, body: Json) -> Json:
        return {"indexes": [{"indexName": name} for name in self._bucket(body)]}

    def _put(self, body: Json) -> Json:
        index = self._index(body)
        batch = {
            vector["key"]: (index.checked(vector["data"]), _checked_metadata(index, vector.get("metadata", {})))
            for vector in body["vectors"]
        }
        require(len(batch) == len(body["vectors"]), "The request must not repeat a key.")
        index.vectors |= batch
        return {}

    def _delete(self, body: Json) -> Json:
        index = self._index(body)
        require(len(set(body["keys"])) == len(body["keys"]), "The request must not repeat a key.")
        for key in body["keys"]:
            index.vectors.pop(key, None)
        return {}

    def _list(self, body: Json) -> Json:
        return _page([{"key": key} for key in self._index(body).vectors], body, body.get("maxResults", 500))

    def _query(self, body: Json) -> Json:
        index = self._index(body)
        require(body["topK"] <= MAX_TOP_K, f"topK may be {MAX_TOP_K} at most.")
        query = index.checked(body["queryVector"])
        matches = compile_filter(body["filter"], index.non_filterable) if "filter" in body else lambda _: True
        found: list[Json] = [
            {"key": key, "distance": index.distance(query, values), "metadata": metadata}
            for key, (values, metadata) in index.vectors.items()
            if matches(metadata)
        ]
        found.sort(key=lambda vector: vector["distance"])
        shown = {"key": True, "distance": body.get("returnDistance"), "metadata": body.get("returnMetadata")}
        found = [{name: vector[name] for name in vector if shown[name]} for vector in found[: body["topK"]]]
        return _page(found, body, PAGE_SIZE) | {"distanceMetric": index.metric}


def _new_name(name: str, taken: Json) -> str:
    require(re.fullmatch(r"[a-z0-9][a-z0-9.-]+[a-z0-9]", name), f"{name} is not a valid name.")
    if name in taken:
        raise ServiceError("ConflictException", f"{name} already exists")
    return name


def _checked_metadata(index: Index, metadata: Json) -> Json:
    require(isinstance(metadata, dict), "Metadata must be an object.")
    require(len(metadata) <= MAX_METADATA_KEYS, f"Metadata may have {MAX_METADATA_KEYS} keys.")
    for name, value in metadata.items():
        items = value if isinstance(value, list) else [value]
        require(items and all(isinstance(item, str | int | float) for item in items), f"{name} has no allowed type.")
    filterable = {name: value for name, value in metadata.items() if name not in index.non_filterable}
    require(_size(metadata) <= MAX_METADATA_BYTES, "Metadata is over 40 KB.")
    require(_size(filterable) <= MAX_FILTERABLE_BYTES, "Filterable metadata is over 2 KB.")
    return metadata


def _size(metadata: Json) -> int:
    return len(json.dumps(metadata, ensure_ascii=False, separators=(",", ":")).encode())


def _page(vectors: list[Json], body: Json, size: int) -> Json:
    start = int(body.get("nextToken", 0))
    more = {"nextToken": str(start + size)} if start + size < len(vectors) else {}
    return {"vectors": vectors[start : start + size], **more}
