"""noyse: aircraft noise certification. `docs/api.md` describes what is offered here."""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noyse.version import VERSION as __version__

if TYPE_CHECKING:
    from noyse.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "BANDS_HZ", "Event", "Finding", "InputError", "__version__", "absorption", "adjust", "analyse", "certify", "epnl",
    "epnl_from_pnlt", "limits", "noy", "octave_pnl", "pnl", "read_table", "replay", "simulate_slow", "tone_correction",
    "verify",
]  # fmt: skip


def _refuse_shadows() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("analysis", "calibration", "daq", "hardware_sim", "sync"):
        spec = importlib.util.find_spec(name)
        if spec is None or spec.origin is None or Path(spec.origin).resolve().parent != home / name:
            other = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
            raise ImportError(f"noyse has a package named '{name}', but {other} hides it. Rename or move that one.")


_refuse_shadows()


def __getattr__(name: str) -> Any:
    """Load the numerical libraries only when they are first needed."""
    if name in __all__:
        return getattr(importlib.import_module("noyse.api"), name)
    raise AttributeError(f"module 'noyse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
