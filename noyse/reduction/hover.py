"""A hover's data to each microphone's equivalent levels, distance and findings.

Part 36 has no hover, so this is our own method; `docs/passes.md` has it. A finding cites the clause of Appendix A whose
check it carries over.
"""

import math

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_SOUND_MPS, absorption
from analysis.bands import NOMINAL_HZ, Floats, Levels, Mask, a_level, energy_mean
from analysis.codes import Code
from analysis.findings import Finding, ranked
from analysis.weather import Conditions
from calibration.response import band_corrections
from daq.records import LA_MEAN, MEAN
from noyse.reduction import hover_checks, unruled
from noyse.reduction.acceptance import as_decided
from noyse.reduction.flight import Flight, calibrated_history
from noyse.reduction.hover_checks import Stretch, View
from noyse.reduction.run_data import Hover, MicrophoneData, RunData
from noyse.reduction.system_checks import check_rate
from sync.track import Track, angle_deg, lengths

SAMPLES_LATE_S = 0.5
"""The middle of a record's own samples lies so long after its time (A36.3.7.6)."""
_LEAST_TRACKED_SHARE = 0.8
_MOST_DRIFT_SHARE = 0.15
"""Of its distance. A move of so much towards the microphone is worth 1.4 dB."""
_WORTH_SAYING_DB = 0.5
_CLAUSE = "A36.2.3.2"


class HoverPlace(msgspec.Struct, frozen=True, kw_only=True):
    """Where the aircraft hung, as one microphone saw it. A plan may give the distance alone."""

    distance_m: float
    height_m: float | None = None
    """Over the microphone's ground."""
    horizontal_m: float | None = None
    elevation_deg: float | None = None
    drift_m: float | None = None
    """The furthest that it strayed from its mean place."""


class AtReference(msgspec.Struct, frozen=True):
    distance_m: float
    laeq: float
    bands: Levels
    with_absorption: bool


class HoverResult(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's part in a hover. With no levels, `findings` say why."""

    channel: str
    findings: list[Finding]
    start_s: float | None = None
    duration_s: float | None = None
    laeq: float | None = None
    lamax: float | None = None
    la_range_db: float | None = None
    """From the lowest of its records to the highest."""
    bands: Levels | None = None
    masked_hz: tuple[int, ...] = ()
    """The bands that stand less than 3 dB over the background. They are as measured, and so too high."""
    ambient_laeq: float | None = None
    place: HoverPlace | None = None
    at_reference: AtReference | None = None


class _Located(msgspec.Struct, frozen=True):
    place: HoverPlace | None
    findings: list[Finding]
    ray: Floats | None = None
    """From the diaphragm to the aircraft's mean place."""


def reduce_hover(run: RunData) -> list[HoverResult]:
    """Return the result of each of a hover's microphones."""
    hover = run.hover
    assert hover is not None
    results = []
    views = []
    for microphone in run.microphones:
        flight = Flight(microphone.flight or run.flight, None, None, ())
        results.append(_reduce_microphone(microphone, flight, hover))
        views.append(_view(microphone, flight, results[-1]))
    finished = []
    for result, of_others in zip(results, hover_checks.check_against_each_other(views), strict=True):
        findings = [finding.at(result.channel) for finding in unruled.weighed(result.findings + of_others)]
        decided = ranked(as_decided(finding, run.label) for finding in findings)
        finished.append(msgspec.structs.replace(result, findings=decided))
    return finished


def _reduce_microphone(microphone: MicrophoneData, flight: Flight, hover: Hover) -> HoverResult:
    signal = microphone.signal
    findings = [*microphone.findings, *flight.data.findings]
    if signal:
        findings += signal.calibrations.check() + (check_rate(signal.rate_hz) if signal.rate_hz else [])
    stretch = _stretch(microphone, hover)
    if isinstance(stretch, list):
        return HoverResult(channel=microphone.channel, findings=findings + stretch)

    located = _locate(microphone, flight, hover, stretch.middle_s)
    correction, of_response = _correction(microphone, located.ray)
    heard = energy_mean(stretch.spectra)
    background = hover_checks.background(microphone, heard, hover)
    bands = background.cleaned + correction
    # The A-weighted level was filtered from the samples themselves, and moves as its bands do.
    shift_db = float(a_level(bands) - a_level(heard))
    laeq = float(energy_mean(stretch.la)) + shift_db
    findings += located.findings + of_response + background.findings
    findings += hover_checks.check_stretch(microphone, stretch, hover)
    at_reference = None
    if hover.reference_m and located.place:
        air = flight.conditions(stretch.start_s, stretch.start_s + stretch.duration_s)
        at_reference = _at_reference(laeq, bands, background.masked, located.place.distance_m, hover.reference_m, air)
        if not at_reference.with_absorption:
            message = "The weather is not known, so the level at the reference distance has only spherical spreading."
            finding = Finding(Code.WEATHER, "unchecked", "A36.7", message)
            findings.append(finding.with_remedy("Give its log as readings under [weather].", "weather.readings"))
    return HoverResult(
        channel=microphone.channel,
        findings=findings,
        start_s=stretch.start_s,
        duration_s=stretch.duration_s,
        laeq=laeq,
        lamax=stretch.lamax + shift_db,
        la_range_db=float(np.ptp(stretch.la)),
        bands=bands,
        masked_hz=tuple(NOMINAL_HZ[band] for band in np.flatnonzero(background.masked)),
        ambient_laeq=None if background.ambient is None else float(a_level(background.ambient + correction)),
        place=located.place,
        at_reference=at_reference,
    )


def _stretch(microphone: MicrophoneData, hover: Hover) -> Stretch | list[Finding]:
    """Return the records whose samples lie within the hover, or else what is still to be said of why there are none.

    Our own records have mean squares. Another analyser's slow levels stand in for them.
    """
    history = calibrated_history(microphone)
    if history is None:
        return []
    if history.spectra is None:
        return [Finding(Code.COLUMNS, "error", "A36.3.7", "A hover needs the 24 bands, and the table has only PNLT.")]
    signal = microphone.signal
    middle_s = history.time_s + (SAMPLES_LATE_S if signal else 0.0)
    (inside,) = np.nonzero((middle_s >= hover.start_s) & (middle_s <= hover.end_s))
    if not len(inside):
        return [Finding(Code.GAP, "error", "A36.3.6.1", "There are no records for this hover.")]
    rows = slice(int(inside[0]), int(inside[-1]) + 1)
    spectra = history.spectra
    la = history.a_levels()
    highest = la if history.la_max is None else history.la_max
    if signal:
        spectra = signal.records.levels(MEAN) + signal.full_scale
        la = signal.records.levels(LA_MEAN) + signal.full_scale
    return Stretch(
        rows=rows,
        middle_s=middle_s[rows],
        start_s=float(middle_s[rows.start] - history.duration_s[rows.start] / 2),
        duration_s=float(history.duration_s[rows].sum()),
        spectra=spectra[rows],
        la=la[rows],
        lamax=float(highest[rows].max()),
        flags=history.flags[rows],
        findings=history.findings,
    )


def _correction(microphone: MicrophoneData, ray: Floats | None) -> tuple[Levels, list[Finding]]:
    total = np.zeros(len(NOMINAL_HZ))
    if microphone.signal is None:
        return total, []
    incidence_deg = np.array([np.nan])
    if ray is not None and microphone.axis is not None:
        incidence_deg = angle_deg(ray[None], np.array(microphone.axis))
    applied, findings = band_corrections(microphone.signal.corrections, incidence_deg, slice(0, 1))
    for correction in applied.values():
        total += correction[0]
    return total, findings


def _locate(microphone: MicrophoneData, flight: Flight, hover: Hover, heard_s: Floats) -> _Located:
    """What the plan gives for a hover goes before the track."""
    if hover.distance_m is not None:
        return _Located(HoverPlace(distance_m=hover.distance_m), [])
    track = flight.data.track
    if hover.position is None and not isinstance(track, Track):
        finding = Finding(Code.POSITION, "unchecked", "A36.2.3", "No track gives the hover's distance.")
        keys = "hovers.distance_m", "hovers.position"
        return _Located(None, [finding.with_remedy("Give its distance_m or position under [[hovers]].", *keys)])
    if microphone.position is None:
        return _Located(None, [unruled.WITHOUT_A_PLACE])
    here = np.array(microphone.position)
    if hover.position is not None:
        return _seen_from(microphone, flight, np.array([hover.position]) - here)
    assert isinstance(track, Track)
    if unruled.clock_is_out(microphone.findings):
        return _Located(None, [unruled.CLOCK_IS_OUT])
    emitted_s = track.emission_times(heard_s, here, REFERENCE_SOUND_MPS)
    emitted_s = emitted_s[~np.isnan(emitted_s)]
    if len(emitted_s) < _LEAST_TRACKED_SHARE * len(heard_s):
        message = "The track is missing for much of the hover, so its distance is not known."
        finding = Finding(Code.POSITION, "warning", _CLAUSE, message)
        return _Located(None, [finding.with_remedy("Check the tracker, and its clock.")])
    located = _seen_from(microphone, flight, track.at(emitted_s) - here)
    if located.place is None or located.ray is None:
        return located
    doubt_m = _doubt_m(track.between(emitted_s[0], emitted_s[-1]), located.ray)
    return msgspec.structs.replace(located, findings=located.findings + _check_place(located.place, doubt_m))


def _seen_from(microphone: MicrophoneData, flight: Flight, rays: Floats) -> _Located:
    ray = rays.mean(axis=0)
    distance_m = float(lengths(rays).mean())
    if distance_m < 0.5:
        message = "The aircraft's place is the microphone's own, so its distance is not known."
        return _Located(None, [Finding(Code.POSITION, "warning", _CLAUSE, message)])
    horizontal_m = math.hypot(ray[0], ray[1])
    above_ground_m, findings = flight.mounting(microphone)
    place = HoverPlace(
        distance_m=distance_m,
        height_m=float(ray[2]) + above_ground_m,
        horizontal_m=horizontal_m,
        elevation_deg=math.degrees(math.atan2(ray[2], horizontal_m)),
        drift_m=float(lengths(rays - ray).max()) if len(rays) > 1 else None,
    )
    return _Located(place, findings, ray)


def _doubt_m(track: Track, ray: Floats) -> float:
    """Twice the fixes' deviation along the line of sight."""
    if track.quality is None:
        return 0.0
    horizontal_m, vertical_m = np.median(track.quality.sigma_m, axis=0).tolist()
    return 2 * math.hypot(horizontal_m * math.hypot(ray[0], ray[1]), vertical_m * ray[2]) / max(math.hypot(*ray), 1e-9)


def _check_place(place: HoverPlace, doubt_m: float) -> list[Finding]:
    findings = []
    most_m = _MOST_DRIFT_SHARE * place.distance_m
    if place.drift_m and place.drift_m > most_m:
        message = (
            f"By the track, the aircraft drifted {place.drift_m:.1f} m, at a distance of {place.distance_m:.1f} m."
        )
        findings.append(Finding(Code.POSITION, "warning", _CLAUSE, message, place.drift_m, most_m))
    worth_db = 20 * math.log10(1 + doubt_m / place.distance_m)
    if worth_db > _WORTH_SAYING_DB:
        message = (
            f"The fixes may be {doubt_m:.1f} m out, which is worth {worth_db:.1f} dB in a level at another distance."
        )
        findings.append(Finding(Code.TRACK, "warning", _CLAUSE, message, worth_db, _WORTH_SAYING_DB))
    return findings


def _at_reference(
    laeq: float, bands: Levels, masked: Mask, distance_m: float, reference_m: float, air: Conditions
) -> AtReference:
    """Spherical spreading, and the absorption of the day's own air (A36.7) over the difference.

    A masked band is background, which the air has not weakened, so it gets no absorption back.
    """
    moved = bands + 20 * math.log10(distance_m / reference_m)
    with_absorption = False
    if air.temperature_c is not None and air.humidity_percent is not None:
        with_absorption = True
        air_db = absorption(air.temperature_c, air.humidity_percent) * (distance_m - reference_m) / 100
        moved += np.where(masked, np.minimum(air_db, 0.0), air_db)
    return AtReference(reference_m, laeq + float(a_level(moved) - a_level(bands)), moved, with_absorption)


def _view(microphone: MicrophoneData, flight: Flight, result: HoverResult) -> View | None:
    place = result.place
    if place is None or place.elevation_deg is None or result.laeq is None:
        return None
    if any(finding.severity == "error" for finding in unruled.weighed(result.findings)):
        return None
    above_ground_m, _ = flight.mounting(microphone)
    return View(microphone.channel, result.laeq, place.distance_m, place.elevation_deg, above_ground_m)
