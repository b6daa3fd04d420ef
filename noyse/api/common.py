"""What the API's functions share."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec

from analysis.aircraft import Aircraft
from analysis.appendices import RuleSettings
from analysis.slow import Simulation
from noyse.errors import InputError

PathName = str | PathLike[str]
Places = PathName | Iterable[PathName]
"""A test's folder or plan, or those of several days."""
T = TypeVar("T")


class Document(dict[str, Any], Generic[T]):
    """A command's JSON as a dictionary. `typed` is the same as frozen structs, typed to their leaves."""

    def __init__(self, typed: T) -> None:
        super().__init__(msgspec.to_builtins(typed))
        self.typed = typed


def paths_of(places: Places) -> list[Path]:
    if isinstance(places, str | PathLike):
        return [Path(places)]
    return list(map(Path, places))


def plain_rules(helicopter: bool, pseudo_tones_hz: Sequence[int]) -> RuleSettings:
    """Return the rules for levels that come with no plan."""
    try:
        aircraft = Aircraft(category="helicopter" if helicopter else "jet", pseudo_tones_hz=tuple(pseudo_tones_hz))
    except ValueError as error:
        raise InputError(f"pseudo-tones: {error}.") from None
    return RuleSettings(aircraft=aircraft)


def slow_equation(text: str | None) -> Simulation | None:
    if text not in (None, "continuous", "four-sample"):
        raise InputError(f"--slow: '{text}' is not an equation of A36.3.7.5. Use continuous or four-sample.")
    return text  # type: ignore[return-value]


def check_level(name: str, level_db: float) -> float:
    if not -100 <= level_db <= 250:
        raise InputError(f"{name}: {level_db} is not a level in dB re 20 µPa. Give one from -100 to 250.")
    return level_db
