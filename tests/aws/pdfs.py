"""Makes PDFs."""

import textwrap


def pdf(*pages: str, padding: int = 0) -> bytes:
    """Each page's first line is its heading. The text is ASCII without brackets. `padding` adds unused bytes."""
    contents = []
    for page in pages:
        lines = [line for paragraph in page.splitlines() for line in textwrap.wrap(paragraph, 80)]
        contents.append("BT /F1 12 Tf 16 TL 60 700 Td " + " ".join(f"({line}) Tj T*" for line in lines) + " ET")
    return _file(contents, padding)


def scan() -> bytes:
    """One page that is all picture: stripes, and no text layer."""
    return _file(["612 0 0 792 0 0 cm /Stripes Do"], 0)


def _stream(content: str, entries: str = "") -> str:
    return f"<< {entries} /Length {len(content)} >>\nstream\n{content}\nendstream"


def _file(contents: list[str], padding: int) -> bytes:
    first_page = 6
    kids = " ".join(f"{first_page + 2 * index} 0 R" for index in range(len(contents)))
    picture = "/Subtype /Image /Width 100 /Height 100 /ColorSpace /DeviceGray /BitsPerComponent 8"
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(contents)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
        _stream(("00" * 200 + "ff" * 800) * 10 + ">", f"{picture} /Filter /ASCIIHexDecode"),
        _stream("x" * padding),
    ]
    for content in contents:
        resources = "/XObject << /Stripes 4 0 R >>" if content.endswith(" Do") else "/Font << /F1 3 0 R >>"
        page = f"/Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Resources << {resources} >>"
        objects += [f"<< {page} /Contents {len(objects) + 2} 0 R >>", _stream(content)]

    # The comment of bytes over 127 is what real writers add, and shows up any step that treats the file as text.
    file = bytearray(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")
    table = f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{body}\nendobj\n".encode("ascii")
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(file)}\n%%EOF\n"
    return bytes(file) + (table + trailer).encode()


LEASE = pdf(
    "Warehouse lease\nThe landlord lets the warehouse on Quay Street to the tenant for five years.",
    "Payments\nThe monthly rent is 2,450 euros. The deposit is returned within thirty days of leaving.",
)
RENT_QUESTION = "How much is the monthly rent?"
