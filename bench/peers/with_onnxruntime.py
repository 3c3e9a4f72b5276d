"""Embeds a JSON list of passages with onnxruntime and does nothing else. Prints the seconds, without Python's start.

One unpadded text to each core is onnxruntime's fastest way with this model on a processor.
"""

import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
import onnxruntime
from tokenizers import Tokenizer

model, passages = Path(sys.argv[1]), json.loads(Path(sys.argv[2]).read_text())
began = time.perf_counter()
tokenizer = Tokenizer.from_file(str(model / "tokenizer.json"))
tokenizer.no_padding()
tokenizer.enable_truncation(256)
options = onnxruntime.SessionOptions()
options.intra_op_num_threads = 1
session = onnxruntime.InferenceSession(model / "onnx/model_quantized.onnx", options, ["CPUExecutionProvider"])


def embed(text: str) -> object:
    ids = numpy.array([tokenizer.encode(text).ids], dtype=numpy.int64)
    inputs = {"input_ids": ids, "attention_mask": numpy.ones_like(ids), "token_type_ids": numpy.zeros_like(ids)}
    return session.run(None, inputs)[0].mean(axis=1)


with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as cores:
    list(cores.map(embed, passages))
print(time.perf_counter() - began)
