"""Get the bytes of a claims file, and decode its text.

The source is a path, an open file or standard input, and may be gzipped. Its size is checked as it
is read, so that a small archive cannot fill the memory. Text in any common encoding becomes UTF-8.
"""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from symloss.numeric.data.table import name_key

Source = str | os.PathLike[str] | IO[Any]

MAX_BYTES = 2 * 1024**3
_BLOCK = 1 << 24  # bytes read at a time
_HEAD = 1 << 16  # bytes from which the encoding is guessed
_GZIP_SIGNATURE = b"\x1f\x8b"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Tried in this order on text that is not valid UTF-8 throughout.
_CODE_PAGES = ("cp1252", "utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949")


def source_name(source: Source) -> str:
    """What to call the source in a message."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return "the stream"


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it is larger than the limit of {MAX_BYTES / 1024**3:g} GiB; export only the columns "
            "to fit, or pass the amounts to symloss.numeric.fit as an array"
        )


def read_bytes(source: Source) -> bytes:
    """The content of `source`, unpacked if it is gzipped. "-" is standard input."""
    if source == "-":
        content = _drain(sys.stdin.buffer)
    elif isinstance(source, str | os.PathLike):
        check_size(Path(source).stat().st_size)
        with open(source, "rb") as stream:
            content = _drain(stream)
    else:
        content = _drain(source)
    if not content.startswith(_GZIP_SIGNATURE):
        return content
    try:
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"it is a damaged gzip file: {error}") from error


def _drain(stream: IO[Any] | gzip.GzipFile) -> bytes:
    """All that is left in a stream of bytes or of text, unless it exceeds MAX_BYTES."""
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block.encode() if isinstance(block, str) else block)
        check_size(content.tell())
    return content.getvalue()


def to_utf8(content: bytes, encoding: str | None, names: Sequence[str]) -> bytes:
    """`content` as UTF-8 with Unix line ends, without a byte-order mark or trailing blank lines.

    Digits and delimiters are the same in every code page, so the choice of one cannot change an
    amount. It is the first in which the column `names` can be found.
    """
    encoding = encoding or _unicode_encoding(content)
    if encoding or not content.isascii():
        content = _decode(content, encoding, names).lstrip("\ufeff").encode()
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # The last row keeps its spaces, by which a dash may be an accounting zero. DOS ends a file
    # with 0x1a.
    end = content.find(b"\n", len(content.rstrip(b"\n \x1a")))
    return content[:end] if end >= 0 else content.rstrip(b"\x1a")


def _unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16 if every other byte is mostly zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    return None


def _decode(content: bytes, encoding: str | None, names: Sequence[str]) -> str:
    if encoding is None:
        try:
            return content.decode()
        except UnicodeDecodeError:
            encoding = _code_page(content[:_HEAD], names)
    try:
        return content.decode(encoding, "replace")
    except LookupError:
        raise ValueError(
            f"{encoding!r} is not an encoding; give one such as encoding='cp1252'"
        ) from None


def _code_page(head: bytes, names: Sequence[str]) -> str:
    """The first code page under which all the column `names` occur in `head`."""
    for page in _CODE_PAGES:
        text = name_key(head.decode(page, "replace"))
        if all(name_key(name) in text for name in names):
            return page
    return _CODE_PAGES[0]
