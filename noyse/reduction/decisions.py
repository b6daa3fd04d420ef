"""The engineer's decisions that bear on one run's level or on whether it counts, in words (A36.5.4.2)."""

from collections.abc import Sequence

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, is_a_doubt, is_valid
from noyse.reduction.acceptance import acceptance_of
from noyse.reduction.flight import Flight, likely_point
from noyse.reduction.mast import MastReadings
from noyse.reduction.results import Acceptance, Decision, MicrophoneResult, RunLabel
from noyse.reduction.run_data import RunData
from noyse.reduction.stations import in_the_mean, why_needed

_ENTRIES = {"point": "point", "mass_kg": "mass in kg", "engine_setting": "engine setting"}
_DOUBTS = {Code.INTRUSION: "Another sound adds", Code.DISAGREEMENT: "A microphone disagrees by"}


def set_microphones_aside(run: RunData, flight: Flight, results: list[MicrophoneResult]) -> list[MicrophoneResult]:
    """Mark those that the engineer wants left out, as far as the rule's stations stay covered."""
    marked = list(results)
    wanted = [number for number, microphone in enumerate(run.microphones) if microphone.set_aside is not None]
    # If one of them has to stay, let it be one that has no error.
    for number in sorted(wanted, key=lambda number: is_valid(results[number].findings)):
        microphone = run.microphones[number]
        result = marked[number]
        cause = why_needed(flight.rules, flight.point, marked, result)
        if cause is None:
            marked[number] = msgspec.structs.replace(result, set_aside=microphone.set_aside)
        else:
            refusal = Finding(Code.DECISION, "warning", "A36.5.4.1", f"It was not set aside, since {cause}.")
            marked[number] = msgspec.structs.replace(result, findings=[*result.findings, refusal])
    return marked


def bounds_decision(run: RunData, omits: bool) -> Decision:
    """Return the decision that made a run by hand. With `omits`, it took the place of more valid runs than it gave."""
    actions = list(run.interventions.bounded_by)
    if omits:
        return Decision("bound", "Its start and end were set by hand, which leaves out a valid run.", actions, True)
    return Decision("bound", "Its start and end were set by hand.", actions)


def decisions_on(run: RunData, channels: Sequence[MicrophoneResult], as_tracked: dict[str, object]) -> list[Decision]:
    """Return them, but for bounds and an exclusion. `as_tracked` is what the track says of the label's entries."""
    done = run.interventions
    decisions = []
    if done.classified_by:
        text = f"Made a run by hand: {done.classified_because}"
        decisions.append(Decision("classify", text, list(done.classified_by)))
    if changes := _overruled(run, as_tracked):
        decisions.append(Decision("describe", " ".join(changes), list(done.described_by)))
    counted = in_the_mean(channels)
    return decisions + _precipitation(run, counted) + accepting(run.label, counted) + _set_aside(run, channels)


def tracked_entries(flight: Flight, climb_deg: float, engine_setting: float | None) -> dict[str, object]:
    """Return the point and the engine setting that a run would have if nobody had entered any."""
    return {
        "point": likely_point(flight.points, climb_deg),
        "engine_setting": engine_setting and round(engine_setting, 2),
    }


def _overruled(run: RunData, as_tracked: dict[str, object]) -> list[str]:
    """An entry is a decision where it takes the place of what the run log, the tracker or the flight path says."""
    changes = []
    for key, name in _ENTRIES.items():
        logged = getattr(run.interventions.logged, key)
        before = _shown(as_tracked.get(key) if logged is None else logged)
        now = _shown(getattr(run.label, key))
        if key in run.interventions.entered and now and before and now != before:
            changes.append(f"Its {name} was set by hand to {now}, in place of {before}.")
    if "curve" in run.interventions.entered and run.interventions.logged.curve not in (None, run.label.curve):
        done = "given" if run.label.curve else "taken off"
        changes.append(f"Its mark for the curve was {done} by hand, against the run log.")
    return changes


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value or "")


def _precipitation(run: RunData, channels: Sequence[MicrophoneResult]) -> list[Decision]:
    mast = run.flight.weather
    is_wet = next((channel.weather.precipitation for channel in channels if channel.weather), None)
    if not isinstance(mast, MastReadings) or is_wet is None or is_wet == bool(mast.planned_precipitation):
        return []
    actions = list(run.interventions.rain_reported_by)
    if is_wet:
        return [Decision("rain", "Rain was reported on the monitor.", actions)]
    return [Decision("dry", "It was reported dry on the monitor, against the plan.", actions)]


def accepting(label: RunLabel, channels: Sequence[MicrophoneResult]) -> list[Decision]:
    """Return the decisions that accepted a run, as far as some microphones still give cause for them."""
    covered: dict[Acceptance, list[Finding]] = {}
    for channel in channels:
        # What still voids the run was not accepted.
        doubts = [
            one for one in channel.findings if is_a_doubt(one) and (one.severity == "warning" or channel.reads_low)
        ]
        for doubt in doubts:
            if acceptance := acceptance_of(doubt, label):
                covered.setdefault(acceptance, []).append(doubt)
    return [
        Decision("accept", f"{_sizes(doubts)} {acceptance.sentence}", list(acceptance.actions))
        for acceptance, doubts in covered.items()
    ]


def _sizes(doubts: list[Finding]) -> str:
    """Give the largest of each kind."""
    said = []
    for code, words in _DOUBTS.items():
        if sizes_db := [abs(doubt.measured or 0.0) for doubt in doubts if doubt.code is code]:
            said.append(f"{words} {max(sizes_db):.1f} dB.")
    return " ".join(said)


def _set_aside(run: RunData, channels: Sequence[MicrophoneResult]) -> list[Decision]:
    """To set aside a microphone that has no error, and would enter the mean, is to leave out a valid result."""
    if all(channel.set_aside is None for channel in channels):
        return []
    as_if_kept = [msgspec.structs.replace(channel, set_aside=None) for channel in channels]
    would_count = {id(channel) for channel in in_the_mean(as_if_kept)}
    decisions = []
    for microphone, channel, kept in zip(run.microphones, channels, as_if_kept, strict=True):
        if channel.set_aside is not None:
            omits = id(kept) in would_count and channel.level is not None and is_valid(channel.findings)
            text = f"{channel.channel} was set aside: {channel.set_aside}"
            decisions.append(Decision("set-aside", text, list(microphone.set_aside_by), omits, channel.channel))
    return decisions
