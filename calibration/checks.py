"""One line of a conformance test."""

import msgspec


class Check(msgspec.Struct, frozen=True):
    """The worst case of one requirement. `margin` is how far inside its limit that was, in `unit`."""

    name: str
    clause: str
    band_hz: float | None
    measured: float
    margin: float
    unit: str
    passed: bool


def bounded(
    name: str, clause: str, band_hz: float | None, measured: float, low: float, high: float, unit: str = "dB"
) -> Check:
    """Return the check of a value between two limits."""
    margin = float(min(measured - low, high - measured))
    return Check(name, clause, band_hz, float(measured), margin, unit, margin >= 0)


def worst(checks: list[Check]) -> Check:
    return min(checks, key=lambda check: check.margin)


def worst_of_each(checks: list[Check]) -> list[Check]:
    """Return the band with the least margin for each requirement."""
    by_name: dict[str, list[Check]] = {}
    for check in checks:
        by_name.setdefault(check.name, []).append(check)
    return [worst(alike) for alike in by_name.values()]
