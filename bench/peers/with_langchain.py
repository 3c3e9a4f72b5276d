"""Makes a folder searchable with LangChain's stock parts and Docvault's model. Prints how many chunks it stored."""

import contextlib
import sys
from pathlib import Path

from fastembed import TextEmbedding
from fastembed.common.model_description import ModelSource, PoolingType
from langchain_community.document_loaders import PyPDFLoader, TextLoader
from langchain_community.embeddings import FastEmbedEmbeddings
from langchain_core.vectorstores import InMemoryVectorStore
from langchain_text_splitters import RecursiveCharacterTextSplitter

name, cache, folder = sys.argv[1:]
TextEmbedding.add_custom_model(
    name, PoolingType.MEAN, True, ModelSource(hf=name), dim=384, model_file="onnx/model_quantized.onnx"
)
# Its own constructor compares versions as text, and so takes fastembed 0.10 for older than 0.2.
store = InMemoryVectorStore(FastEmbedEmbeddings.model_construct(model=TextEmbedding(name, cache)))
loaders = [PyPDFLoader(file) if file.suffix == ".pdf" else TextLoader(file) for file in sorted(Path(folder).iterdir())]
pages = []
for loader in loaders:
    # A file that it cannot read is left out, which only saves it time.
    with contextlib.suppress(Exception):
        pages += loader.load()
chunks = RecursiveCharacterTextSplitter(chunk_size=700, chunk_overlap=0).split_documents(pages)
print(len(store.add_documents(chunks)))
