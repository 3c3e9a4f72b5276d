"""Synthetic vectors: an ONNX model that adds up a fixed random vector for each token, and so costs next to nothing."""

import shutil
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy
import onnx
from onnx import TensorProto, helper, numpy_helper
from tokenizers import Tokenizer

DIMENSIONS = 384
TOKENS = 30_522


def _table() -> Any:
    # Lower ids are commoner words. Were they not made fainter, all texts would be close to each other.
    strength = numpy.log1p(numpy.maximum(numpy.arange(TOKENS) - 1_990, 0))[:, None]
    return (numpy.random.default_rng(0).standard_normal((TOKENS, DIMENSIONS)) * (strength + 0.1)).astype("float32")


class ToyModel:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @staticmethod
    def write(folder: Path, tokenizer: Path) -> None:
        graph = helper.make_graph(
            [helper.make_node("Gather", ["table", "input_ids"], ["states"])],
            "toy",
            [helper.make_tensor_value_info("input_ids", TensorProto.INT64, ["batch", "tokens"])],
            [helper.make_tensor_value_info("states", TensorProto.FLOAT, ["batch", "tokens", DIMENSIONS])],
            [numpy_helper.from_array(_table(), "table")],
        )
        onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)]), folder / "model.onnx")
        shutil.copyfile(tokenizer, folder / "tokenizer.json")

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        tokenizer = Tokenizer.from_file(str(self.folder / "tokenizer.json"))
        tokenizer.no_padding()
        return tokenizer, _table()

    def embed(self, text: str) -> list[float]:
        tokenizer, table = self._parts
        total = table[tokenizer.encode(text).ids].sum(axis=0)
        return list((total / numpy.linalg.norm(total)).tolist())
