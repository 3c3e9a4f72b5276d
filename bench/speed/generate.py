"""Makes documents: English words at their natural frequencies, in text files and PDFs, and noisy pictures."""

import json
import textwrap
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy
import pillow_heif
from PIL import Image

# BERT's vocabulary lists whole words from here on, the most common first.
FIRST_WORD = "the"
# Docvault cuts such a paragraph into two passages.
PARAGRAPH_CHARACTERS = 1_100
PHOTO_SIZE = (4032, 3024)

pillow_heif.register_heif_opener()


class Writer:
    """The same seed gives the same text."""

    def __init__(self, tokenizer: Path, seed: int) -> None:
        numbers: dict[str, int] = json.loads(tokenizer.read_text())["model"]["vocab"]
        tokens = sorted(numbers, key=numbers.__getitem__)[numbers[FIRST_WORD] :]
        self._words = [token for token in tokens if token.isascii() and token.isalpha()]
        zipf = numpy.cumsum(1 / numpy.arange(3, len(self._words) + 3))
        self._shares = zipf / zipf[-1]
        self.random = numpy.random.default_rng(seed)

    def words(self, count: int) -> str:
        ranks = numpy.searchsorted(self._shares, self.random.random(count))
        return " ".join([self._words[rank] for rank in ranks.tolist()])

    def paragraph(self) -> str:
        text = ""
        while len(text) < PARAGRAPH_CHARACTERS:
            text += self.words(int(self.random.integers(10, 26))).capitalize() + ". "
        return text.strip()

    def document(self, paragraphs: int) -> str:
        return "\n\n".join([self.words(5).title(), *(self.paragraph() for _ in range(paragraphs))])

    def question(self) -> str:
        return f"What is {self.words(int(self.random.integers(5, 11)))}?"


def texts(folder: Path, writer: Writer, count: int, paragraphs: int) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        (folder / f"{number}.txt").write_text(writer.document(paragraphs))
    return folder


def pdf(writer: Writer, pages: int, paragraphs: int = 2, picture_bytes: int = 0) -> bytes:
    """Each page has that many paragraphs, and below them a small picture of noise with that many bytes."""
    objects = [b"<< /Type /Catalog /Pages 2 0 R >>", b"", b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>"]
    kids, rows = [], max(picture_bytes // 1_000, 1)
    for _ in range(pages):
        lines = [line for _ in range(paragraphs) for line in [*textwrap.wrap(writer.paragraph(), 90), ""]]
        drawing = "BT /F1 11 Tf 14 TL 60 740 Td " + " ".join(f"({line}) Tj T*" for line in lines) + " ET"
        drawing += " 100 0 0 60 60 40 cm /Noise Do" if picture_bytes else ""
        picture = f"/Subtype /Image /Width 1000 /Height {rows} /ColorSpace /DeviceGray /BitsPerComponent 8"
        objects.append(_stream(writer.random.bytes(rows * 1_000), picture))
        objects.append(_stream(zlib.compress(drawing.encode()), "/Filter /FlateDecode"))
        resources = f"/Resources << /Font << /F1 3 0 R >> /XObject << /Noise {len(objects) - 1} 0 R >> >>"
        page = f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] {resources} /Contents {len(objects)} 0 R >>"
        objects.append(page.encode())
        kids.append(f"{len(objects)} 0 R")
    objects[1] = f"<< /Type /Pages /Kids [{' '.join(kids)}] /Count {pages} >>".encode()
    return _pdf_file(objects)


def _stream(content: bytes, entries: str) -> bytes:
    return b"<< %s /Length %d >>\nstream\n%s\nendstream" % (entries.encode(), len(content), content)


def _pdf_file(objects: Sequence[bytes]) -> bytes:
    file, table = bytearray(b"%PDF-1.4\n"), [f"xref\n0 {len(objects) + 1}\n0000000000 65535 f "]
    for number, body in enumerate(objects, 1):
        table.append(f"{len(file):010} 00000 n ")
        file += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    table.append(f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(file)}\n%%EOF\n")
    return bytes(file + "\n".join(table).encode())


def megapixels(file: Path) -> float:
    """0 for a file that is no picture, or far too large a one."""
    try:
        with Image.open(file) as picture:
            return float(picture.width * picture.height / 1e6)
    except (OSError, Image.DecompressionBombError):
        return 0


def _photo(writer: Writer) -> Image.Image:
    """Patches of colour under finer and fainter ones, which compress about as well as a photograph."""

    def layer(width: int) -> Image.Image:
        size = (width, width * 3 // 4)
        noise = Image.frombytes("RGB", size, writer.random.bytes(size[0] * size[1] * 3))
        return noise.resize(PHOTO_SIZE, Image.Resampling.BICUBIC)

    return Image.blend(Image.blend(layer(16), layer(200), 0.2), layer(1_600), 0.06)


def sample_folder(folder: Path, writer: Writer) -> None:
    texts(folder, writer, 30, paragraphs=3)
    for number, pages in enumerate([1, 1, 2, 2, 3, 5, 5, 8, 13, 40]):
        (folder / f"{number}.pdf").write_bytes(pdf(writer, pages))
    photo = _photo(writer)
    photo.save(folder / "photo.jpg", quality=92)
    # In tiles, as phones store theirs.
    photo.save(folder / "photo.heic", quality=50, tile_size=512, enc_params={"preset": "ultrafast"})
