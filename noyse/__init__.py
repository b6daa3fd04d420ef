"""noyse: aircraft noise certification. `docs/api.md` describes what is offered here."""

# ruff: noqa: F401
import importlib
import importlib.util
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noyse.printable import make_plain
from noyse.version import VERSION as __version__

if TYPE_CHECKING:
    from analysis.findings import Finding
    from calibration.sensitivity import Calibrator
    from noyse.api.audio import ReplayOptions, analyse, calibrate, replay
    from noyse.api.certifying import adjust, certify, compare, limits, replay_test
    from noyse.api.conformance import verify
    from noyse.api.field import play, run_rehearsal, run_station
    from noyse.api.files import inspect, soundings, track, weather
    from noyse.api.levels import (
        BANDS_HZ,
        absorption,
        epnl,
        epnl_from_pnlt,
        epnl_from_table,
        noy,
        octave_pnl,
        pnl,
        read_table,
        simulate_slow,
        tone_correction,
    )
    from noyse.api.passes import hovers, pass_table, passes
    from noyse.api.runs import Run, overlay, runs
    from noyse.api.serving import fetch, run_monitor, run_node
    from noyse.api.simulating import simulate
    from noyse.api.starting import check_station, init, init_from
    from noyse.errors import InputError
    from noyse.formats.hints import Hints
    from noyse.reduction.measure import Event

_HOMES = {
    "analysis.findings": ("Finding",),
    "calibration.sensitivity": ("Calibrator",),
    "noyse.errors": ("InputError",),
    "noyse.reduction.measure": ("Event",),
    "noyse.api.audio": ("ReplayOptions", "analyse", "calibrate", "replay"),
    "noyse.api.certifying": ("adjust", "certify", "compare", "limits", "replay_test"),
    "noyse.api.conformance": ("verify",),
    "noyse.api.field": ("play", "run_rehearsal", "run_station"),
    "noyse.api.files": ("inspect", "soundings", "track", "weather"),
    "noyse.formats.hints": ("Hints",),
    "noyse.api.levels": (
        "BANDS_HZ",
        "absorption",
        "epnl",
        "epnl_from_pnlt",
        "epnl_from_table",
        "noy",
        "octave_pnl",
        "pnl",
        "read_table",
        "simulate_slow",
        "tone_correction",
    ),
    "noyse.api.passes": ("hovers", "pass_table", "passes"),
    "noyse.api.runs": ("Run", "overlay", "runs"),
    "noyse.api.serving": ("fetch", "run_monitor", "run_node"),
    "noyse.api.simulating": ("simulate",),
    "noyse.api.starting": ("check_station", "init", "init_from"),
}
"""The names on offer, by the module that has them."""
__all__ = ["__version__", *(name for names in _HOMES.values() for name in names)]


def _refuse_shadows() -> None:
    """Our other packages have common names, and a user's own module of such a name would be imported instead."""
    home = Path(__file__).resolve().parent.parent
    for name in ("analysis", "calibration", "daq", "hardware_sim", "sync"):
        spec = importlib.util.find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent == home / name:
            continue
        other = None
        if spec:
            folders = spec.submodule_search_locations or ()
            other = spec.origin or next(iter(folders), None)
        raise ImportError(f"noyse has a package named '{name}', but {other} hides it. Rename or move that one.")


_refuse_shadows()
logging.getLogger("noyse").addFilter(make_plain)


def __getattr__(name: str) -> Any:
    """Load the numerical libraries only when they are first needed."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'noyse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
