"""Archives and XML, within limits on size and nesting."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from noyse.errors import InputError
from noyse.formats.text import MB, decode

MAX_UNPACKED_BYTES = 200 * MB
MAX_MEMBERS = 10_000
MAX_DEPTH = 64


def open_archive(path: Path, data: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(f"{path}: a workbook or an archive that is damaged or cut off. Save it again.") from None
    members = archive.infolist()
    unpacked_bytes = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS or unpacked_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: it unpacks to over the limit of {MAX_UNPACKED_BYTES // MB} MB or {MAX_MEMBERS} files. Split it."
        )
    return archive


def tag(element: Any) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def elements(path: Path, data: bytes, name: str) -> Iterator[Any]:
    """Yield each element of that name when it is whole, and then let its contents go."""
    depth = 0
    # The declaration may name an encoding that the decoded text does not have.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(data))
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(text.encode()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise InputError(f"{path}: its XML nests deeper than the limit of {MAX_DEPTH}. Export it again.")
            if event == "end" and tag(element) == name:
                yield element
                element.clear()
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise InputError(f"{path}: not well-formed XML ({error}). Export it again.") from None
