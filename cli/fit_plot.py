"""Drawing the image of `symloss fit --plot`, and recognising one that the command drew earlier.

The command may replace its own image without --force. It knows it by a mark in the metadata.
"""

import io
import re
import zlib
from contextlib import suppress
from typing import Any

SUFFIXES = (".png", ".pdf", ".svg")

_MAKER = "symloss fit --plot"
# Version 0.1.0 left no mark. Its plots are Matplotlib's, of this size and in these two colours.
_OLD_SIZE = re.compile(
    rb'IHDR\0\0\x07\x9e\0\0\x02\x58|/MediaBox \[ 0 0 936 288 \]|viewBox="0 0 936 288"'
)
_OLD_COLOURS = (0x48, 0x78, 0xA8), (0xC8, 0x45, 0x1F)


def draw(result: Any, suffix: str) -> bytes:
    """The diagnostic plots of a fit, as the content of a file with one of the SUFFIXES."""
    from matplotlib import pyplot

    kind = suffix[1:].lower()
    mark = {"Software" if kind == "png" else "Creator": _MAKER}
    figure, image = result.plot(), io.BytesIO()
    figure.savefig(image, format=kind, dpi=150, metadata=mark)
    pyplot.close(figure)
    return image.getvalue()


def is_own(image: bytes) -> bool:
    """Whether this version of the command, or an earlier one, drew the image."""
    if re.search(rb"(Software\0|/Creator \(|<dc:title>)" + _MAKER.encode(), image):
        return True
    if b"Matplotlib v" in image and _OLD_SIZE.search(image):
        with suppress(OSError, SyntaxError, zlib.error):  # a damaged image
            return _has_old_colours(image)
    return False


def _has_old_colours(image: bytes) -> bool:
    """Look for both colours in a PNG's pixels, a PDF's first stream, or an SVG's text."""
    if image.startswith(b"\x89PNG"):
        from matplotlib.image import imread

        pixels = (imread(io.BytesIO(image))[..., :3] * 255).round()
        return all((pixels == colour).all(axis=-1).any() for colour in _OLD_COLOURS)
    if image.startswith(b"%PDF"):
        page = zlib.decompressobj().decompress(image.partition(b"stream\n")[2])
        names = [" ".join(f"{part / 255:.10f}" for part in colour) for colour in _OLD_COLOURS]
        return all(name.encode() in page for name in names)
    return all(f"#{bytes(colour).hex()}".encode() in image for colour in _OLD_COLOURS)
