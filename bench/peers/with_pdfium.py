"""The text of PDFs by pypdfium2. Each line in is [task, path], and each line out is [seconds, characters]."""

import json
import sys
import time
from pathlib import Path

import pypdfium2


def characters(file: bytes) -> int:
    try:
        with pypdfium2.PdfDocument(file) as pdf:
            return sum(len(page.get_textpage().get_text_range()) for page in pdf)
    except pypdfium2.PdfiumError:
        return 0


for line in sys.stdin:
    content = Path(json.loads(line)[1]).read_bytes()
    began = time.perf_counter()
    size = characters(content)
    print(json.dumps([time.perf_counter() - began, size]), flush=True)
