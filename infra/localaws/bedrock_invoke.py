"""InvokeModel for embedding and reranking, where each family of models has a body and limits of its own."""

from . import replies
from .protocol import Json, ServiceError, require


def invoke(model: str, body: Json) -> Json:
    for family, answer in {
        "amazon.titan-embed-text-v2": _titan,
        "amazon.nova-2-multimodal-embeddings": _nova,
        "cohere.embed-v4": _cohere,
        "amazon.rerank": _rerank,
        "cohere.rerank": _cohere_rerank,
    }.items():
        if family in model:
            return answer(body)
    raise ServiceError("ValidationException", "The provided model identifier is invalid.")


def _titan(body: Json) -> Json:
    require(body.keys() <= {"inputText", "dimensions", "normalize", "embeddingTypes"}, "Extraneous key.")
    text, dimensions = body.get("inputText", ""), body.get("dimensions", 1024)
    tokens = len(text.encode()) // 4
    require(text and tokens <= 8192, "inputText takes 1 to 8,192 tokens.")
    require(dimensions in (256, 512, 1024), "dimensions must be 256, 512 or 1024.")
    return {"embedding": replies.embedding(text, dimensions), "inputTextTokenCount": tokens}


def _nova(body: Json) -> Json:
    options = body.get("singleEmbeddingParams", {})
    text, dimensions = options.get("text", {}), options.get("embeddingDimension", 3072)
    require(body.get("taskType") == "SINGLE_EMBEDDING", "taskType must be SINGLE_EMBEDDING.")
    require("embeddingPurpose" in options, "embeddingPurpose is required.")
    require(text.get("value") and "truncationMode" in text, "text takes a value and a truncationMode.")
    require(dimensions in (256, 384, 1024, 3072), "embeddingDimension must be 256, 384, 1024 or 3072.")
    return {"embeddings": [{"embeddingType": "TEXT", "embedding": replies.embedding(text["value"], dimensions)}]}


def _cohere(body: Json) -> Json:
    texts, dimensions = body.get("texts", []), body.get("output_dimension", 1536)
    require(1 <= len(texts) <= 96, "texts takes 1 to 96 texts.")
    require(body.get("input_type") in ("search_document", "search_query"), "input_type is required.")
    require(dimensions in (256, 512, 1024, 1536), "output_dimension must be 256, 512, 1024 or 1536.")
    return {"embeddings": {"float": [replies.embedding(text, dimensions) for text in texts]}}


def _cohere_rerank(body: Json) -> Json:
    require(body.pop("api_version", None) == 2, "api_version must be 2.")
    return _rerank(body)


def _rerank(body: Json) -> Json:
    documents = body.get("documents", [])
    require(body.keys() <= {"query", "documents", "top_n"}, "Extraneous key.")
    require(body.get("query") and 1 <= len(documents) <= 1000, "A rerank takes a query and 1 to 1,000 documents.")
    require(all(0 < len(text) <= 32_000 for text in documents), "A document takes 1 to 32,000 characters.")
    scores = [replies.overlap(body["query"], text) for text in documents]
    best = sorted(range(len(documents)), key=lambda index: -scores[index])[: body.get("top_n")]
    return {"results": [{"index": index, "relevance_score": scores[index]} for index in best]}
