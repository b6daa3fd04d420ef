"""A run from another analyser's tables."""

from pathlib import Path

import msgspec

from analysis.aircraft import Reference, Vector
from analysis.appendices import rules_of
from analysis.codes import Code
from analysis.findings import Finding, RuleError
from analysis.flight import Entries
from analysis.weather import Conditions
from noyse.config.plan import Plan, hints_for
from noyse.config.run import RunFile
from noyse.config.toml import load
from noyse.errors import InputError, explained
from noyse.formats.grid import MAX_TABLE_BYTES
from noyse.formats.hints import Hints
from noyse.formats.read_summary import ReadSummary
from noyse.formats.spectra import Spectra, read_spectra
from noyse.formats.text import read_bytes
from noyse.formats.tracks import read_log, read_own_format
from noyse.formats.tracks.table import open_table, read_local_track
from noyse.formats.weather import read_aloft
from noyse.reduction.inputs import Circumstances
from noyse.reduction.reduce import reduce
from noyse.reduction.results import MicrophoneStages
from sync.runway import Runway
from sync.timescales import DAY_S
from sync.track import Track


def reduce_run_file(path: Path, plan: Plan, centre: Vector | None = None) -> tuple[RunFile, MicrophoneStages]:
    """Measure, check and adjust one run file. The plan fills in what the file leaves out."""
    run = load(path, RunFile)
    aircraft, own = run.aircraft or plan.aircraft, msgspec.structs.asdict(run.reference or Reference())
    given = {name: value for name, value in own.items() if value not in (None, (), {})}
    reference = msgspec.structs.replace(plan.rules.reference(run.point), **given)
    with explained(path):
        rules = rules_of(aircraft, run.profile or plan.profile, {run.point: reference}, plan.basis)
        rules.check_point(run.point)
    files = run.files | {name: own for name, own in plan.files.items() if name not in run.files}
    hints = hints_for(files, run.spectra, run.sheet)
    spectra = read_spectra(run.spectra, msgspec.structs.replace(hints, levels="slow") if run.slow else hints)
    history, (track, account) = (
        spectra.history,
        _track(run, hints_for(files, run.track), run.runway or plan.runway, spectra),
    )
    track = track.of_reference_point(aircraft.antenna_m)
    conditions = Conditions(**{name: getattr(run.weather, name) for name in Conditions.__struct_fields__})
    aloft = run.weather.aloft
    soundings, of_aloft = read_aloft(aloft, hints_for(files, aloft)) if aloft else ([], None)
    known = Circumstances(
        rules,
        path.stem,
        run.microphone,
        points=(run.point,),
        track=track,
        weather=lambda *_: conditions,
        # The file's one sounding is this run's own, whatever its time axis.
        aloft=(lambda _: (soundings[0].column, 0.0)) if soundings else None,
        inside_figure_g1=run.weather.inside_figure_g1,
        entries=Entries(run.mass and float(run.mass), run.engine_setting, run.rotor_rpm),
        centre=centre,
        findings=_against_plan(path, run, plan)
        + account.findings
        + [each for each in (of_aloft.findings if of_aloft else ()) if each.code is not Code.ZONE],
    )
    with explained(path):
        if history.spectra is None:
            raise RuleError(f"{run.spectra.name} has only PNLT, and adjusting needs the 24 bands. Export the spectra.")
        if len(soundings) > 1:
            raise RuleError(f"{run.weather.aloft} holds several soundings. Give the one for this run.")
        working = reduce(history.slowed(run.slow) if run.slow else history, known)
        if working.geometry is None:
            cause = next(each.message for each in working.measurement.findings if each.code is Code.POSITION)
            start_s, end_s = working.measured.interval_s
            raise RuleError(
                f"{cause.partition(' Check')[0]} The sound was heard from {start_s:g} to {end_s:g} s and made "
                "earlier, and "
                f"{run.track.name} runs from {track.time_s[0]:g} to {track.time_s[-1]:g} s. "
                "Give a longer track on the same time axis."
            )
        if working.refusal:
            raise RuleError(working.refusal)
    return run, working


def _against_plan(path: Path, run: RunFile, plan: Plan) -> list[Finding]:
    """A run file may add to the plan, but what it changes moves the reference."""
    parts = ((run.aircraft, plan.aircraft), (run.profile, plan.profile), (run.reference, plan.reference.get(run.point)))
    changed = [
        name
        for own, planned in parts
        if own and planned
        for name, value in msgspec.structs.asdict(own).items()
        if isinstance(value, float) and value != getattr(planned, name) and getattr(planned, name) is not None
        if value != getattr(type(own)(), name)
    ]
    message = (
        f"{path.name} gives another {' and '.join(changed)} than the plan. Make them agree, or record an approval."
    )
    return [Finding(Code.REFERENCE, "unchecked", plan.rules.reference_clause, message)] if changed else []


def _track(run: RunFile, hints: Hints, runway: Runway | None, spectra: Spectra) -> tuple[Track, ReadSummary]:
    """A table in the runway frame shares the spectra's time axis. Any other log is dated, and is moved to it."""
    log = read_own_format(
        run.track, read_bytes(run.track, MAX_TABLE_BYTES), spectra.midnight and spectra.midnight + DAY_S / 2
    )
    if log is None and not open_table(run.track, hints).has("latitude"):
        return read_local_track(run.track, hints)
    log = log or read_log(run.track, None, hints)
    if not log.fixes:
        raise InputError(f"{run.track}: it holds no fix. See what was skipped with `noyse track`.")
    midnight = log.fixes[0].utc // DAY_S * DAY_S if spectra.midnight is None else spectra.midnight
    if spectra.zone_s is None:
        log.account.say(Code.ZONE, "A36.2.3.2", f"the times of {run.spectra.name} name no zone, and were taken as UTC.")
    fixes = [msgspec.structs.replace(fix, utc=fix.utc - midnight + (spectra.zone_s or 0.0)) for fix in log.fixes]
    with explained(run.track):
        return Track.from_fixes(fixes, runway), log.account


def files_of_run(path: Path) -> list[Path]:
    """Return a run file and the tables that it names."""
    run = load(path, RunFile)
    return [path, run.spectra, run.track, *([run.weather.aloft] if run.weather.aloft else [])]
