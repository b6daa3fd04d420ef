"""A picture that lies within the report's own file."""

import base64
import io
import struct

import msgspec
from matplotlib.figure import Figure

from noyse.report.plots import DPI

_LONGEST_NAME = 20


class InlineImage(msgspec.Struct, frozen=True):
    """Its size in pixels lets a page be laid out before the picture is decoded."""

    address: str
    width: int
    height: int

    @classmethod
    def of_png(cls, png: bytes) -> "InlineImage":
        width, height = struct.unpack(">II", png[16:24])
        return cls("data:image/png;base64," + base64.b64encode(png).decode(), width, height)

    @classmethod
    def of_figure(cls, figure: Figure) -> "InlineImage":
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=DPI)
        return cls.of_png(png.getvalue())


def shortened(name: str) -> str:
    """Return a day's or a microphone's name as it fits into a picture. Its end is what tells it from the others."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"
