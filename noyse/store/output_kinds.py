"""The kinds of files that commands write, and how each is known where a folder has no list of them.

A folder has none if its files were copied without it, or made by a release that kept none.
"""

import csv
import re
import struct
from collections.abc import Callable
from pathlib import Path

import msgspec

from analysis.bands import NOMINAL_HZ

EXPORT_MARKER = ".noyse-export"
_HEAD_BYTES = 8192
_WRITTEN_TOGETHER_S = 2.0
"""The step of a file's date on a FAT disk."""
_RENDERING_S = 10.0
_PDF_PLOT_SIZE = b"/MediaBox [ 0 0 720 324 ]"
_SVG_PLOT_SIZE = b'width="720pt" height="324pt"'

_BANDS = ",".join(map(str, NOMINAL_HZ))
_HISTORY = f"time_s,({_BANDS},)?la,pnl,tone_correction,tone_band_hz,pnlt,flags(,duration_s)?(,rebuilt_hz)?"
_RUNS = "run,name,point,utc,counts,verdict,channel,full_scale,.*,notes(,day)?"
_STAGE_HEADERS = {
    "measured|corrected|adjusted": _HISTORY,
    "a-weighted": "time_s,la,la_max",
    "correction-[a-z]+": f"time_s,{_BANDS}",
    "ambient|adjusted-peak": _BANDS,
    "background": f"noise,{_BANDS}",
    "masking": "time_s,last_good_band_hz,retained_hz",
    "geometry": "time_s,emitted_s,x_m,.*",
    "reference-geometry": "time_s,reference_time_s,duration_s,reference_distance_m",
    "absorption": f"dB per 100 m,{_BANDS}",
    "air": "height_m,temperature_c,humidity_percent",
    "inputs": "name,value",
    "curves": "curve,setting,level",
    "series": "point,runs,mean,confidence,limit,margin,height_of_maximum_m",
}
"""By the end of a table's name."""


class OutputKind(msgspec.Struct, frozen=True):
    """`name` is stored in the folders' lists, so it never changes."""

    name: str
    recognises: Callable[[Path], bool] = lambda path: False


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_table(path: Path, header: str) -> bool:
    """A spreadsheet that saves it again changes the line ends, and a note that is added breaks the columns."""
    if not re.match(f"(?:{header})\n", _head(path).decode(errors="replace")):
        return False
    try:
        with path.open(newline="", encoding="utf-8") as file:
            return len({len(row) for row in csv.reader(file)}) == 1
    except (UnicodeDecodeError, csv.Error):
        return False


def _is_picture(path: Path, width_px: int, height_px: int) -> bool:
    head = _head(path)
    has_this_size = head[16:24] == struct.pack(">II", width_px, height_px)
    return head.startswith(b"\x89PNG") and has_this_size and b"Matplotlib" in head


def _is_history(path: Path) -> bool:
    return _is_picture(path, 990, 660) or _is_table(path, _HISTORY)


def _is_stage(path: Path) -> bool:
    headers = (header for stage, header in _STAGE_HEADERS.items() if re.fullmatch(rf"(.*-)?({stage})\.csv", path.name))
    return any(_is_table(path, header) for header in headers)


def _is_newer(path: Path, other: Path, by_s: float) -> bool:
    return other.exists() and path.stat().st_mtime > other.stat().st_mtime + by_s


def _is_page_or_json(path: Path, is_report: bool) -> bool:
    """The JSON was written first and the page last, so a file that is much newer than the other has been edited."""
    head = _head(path)
    if path.suffix.lower() in (".html", ".htm"):
        is_ours = b'<link rel="icon" href="data:,">' in head and bool(re.search(rb"(by |\")noyse \d", head))
        is_this_kind = (b"noise certification report</title>" in head) == is_report
        return is_ours and is_this_kind and not _is_newer(path, path.with_suffix(".json"), _RENDERING_S)
    first_key = b"passed" if is_report else b"a"
    is_ours = head.startswith(b'{"version":1,"' + first_key + b'":')
    return is_ours and not _is_newer(path, path.with_suffix(".html"), _WRITTEN_TOGETHER_S)


def _is_report(path: Path) -> bool:
    if path.name == EXPORT_MARKER:
        return len(_head(path)) < 4
    if any((folder / EXPORT_MARKER).exists() for folder in path.parents[:2]) and _is_stage(path):
        return True
    if path.suffix == ".csv":
        return _is_table(path, _RUNS) and not _is_newer(path, path.with_suffix(".html"), _WRITTEN_TOGETHER_S)
    return _is_page_or_json(path, is_report=True)


def _is_comparison(path: Path) -> bool:
    return _is_page_or_json(path, is_report=False)


def _is_filter_plot(path: Path) -> bool:
    if path.suffix.lower() == ".png":
        return _is_picture(path, 1100, 495)
    size = _PDF_PLOT_SIZE if path.suffix.lower() == ".pdf" else _SVG_PLOT_SIZE
    with path.open("rb") as file:
        data = file.read(2**24)
    return size in data and b"Matplotlib" in data


def _is_public_key(path: Path) -> bool:
    return b"ZeroMQ CURVE Public Certificate" in _head(path)


HISTORY = OutputKind("history", _is_history)
"""A channel's table of levels, and its events' pictures."""
STAGES = OutputKind("stages", _is_stage)
REPORT = OutputKind("report", _is_report)
COMPARISON = OutputKind("comparison", _is_comparison)
FILTER_PLOT = OutputKind("filter plot", _is_filter_plot)
PASSES = OutputKind("passes")
TEST_SIGNALS = OutputKind("test signals")
SIMULATION = OutputKind("simulation")
KEYS = OutputKind("keys", _is_public_key)
