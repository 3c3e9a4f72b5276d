"""Makes a folder searchable with LangChain's stock parts and Docvault's model. Prints how many chunks it stored.

Arguments: the engine, the model, the folder that it is kept in, and the documents' folder.
"""

import contextlib
import sys
from pathlib import Path

from langchain_community.document_loaders import PyPDFLoader, TextLoader
from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import InMemoryVectorStore
from langchain_text_splitters import RecursiveCharacterTextSplitter


def fastembed(name: str, cache: str) -> Embeddings:
    """The very file that Docvault runs, on onnxruntime."""
    from fastembed import TextEmbedding
    from fastembed.common.model_description import ModelSource, PoolingType
    from langchain_community.embeddings import FastEmbedEmbeddings

    TextEmbedding.add_custom_model(
        name, PoolingType.MEAN, True, ModelSource(hf=name), dim=384, model_file="onnx/model_quantized.onnx"
    )
    # Its own constructor compares versions as text, and so takes fastembed 0.10 for older than 0.2.
    return FastEmbedEmbeddings.model_construct(model=TextEmbedding(name, cache))


def torch(name: str, cache: str) -> Embeddings:
    """The weights that Docvault's file was made from, on sentence-transformers. The hub is asked only once."""
    from langchain_huggingface import HuggingFaceEmbeddings

    options = {"device": "cpu", "local_files_only": any(Path(cache).iterdir())}
    return HuggingFaceEmbeddings(model_name=name, cache_folder=cache, model_kwargs=options)


engine, name, cache, folder = sys.argv[1:]
store = InMemoryVectorStore({"fastembed": fastembed, "torch": torch}[engine](name, cache))
loaders = [PyPDFLoader(file) if file.suffix == ".pdf" else TextLoader(file) for file in sorted(Path(folder).iterdir())]
pages = []
for loader in loaders:
    # A file that it cannot read is left out, which only saves it time.
    with contextlib.suppress(Exception):
        pages += loader.load()
chunks = RecursiveCharacterTextSplitter(chunk_size=700, chunk_overlap=0).split_documents(pages)
print(len(store.add_documents(chunks)))
