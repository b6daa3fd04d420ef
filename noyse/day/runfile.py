"""A run from another analyser's tables."""

from pathlib import Path

import msgspec

from analysis.aircraft import Reference
from analysis.appendices import APPENDICES
from analysis.findings import RuleError
from analysis.flight import Entries
from analysis.weather import Conditions
from noyse.config.plan import Plan
from noyse.config.run import RunFile
from noyse.config.toml import load
from noyse.errors import explained
from noyse.formats.readings import read_aloft, read_local_track
from noyse.formats.spectra import read_history
from noyse.reduction.inputs import Circumstances
from noyse.reduction.reduce import reduce
from noyse.reduction.results import Working


def reduce_run_file(path: Path, plan: Plan) -> tuple[RunFile, Working]:
    """Measure, check and adjust one run file. The plan fills in what the file leaves out."""
    run = load(path, RunFile)
    aircraft, own = run.aircraft or plan.aircraft, msgspec.structs.asdict(run.reference or Reference())
    given = {name: value for name, value in own.items() if value not in (None, (), {})}
    reference = msgspec.structs.replace(plan.rules.reference(run.point), **given)
    with explained(path):
        rules = APPENDICES[aircraft.category](aircraft, run.profile or plan.profile, {run.point: reference})
    history, track = read_history(run.spectra), read_local_track(run.track)
    track.move_to_reference_point(aircraft.antenna_m)
    conditions = Conditions(**{name: getattr(run.weather, name) for name in Conditions.__struct_fields__})
    soundings = read_aloft(run.weather.aloft) if run.weather.aloft else []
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
    )
    with explained(path):
        if history.spectra is None:
            raise RuleError(f"{run.spectra.name} has only PNLT, and adjusting needs the 24 bands. Export the spectra.")
        if len(soundings) > 1:
            raise RuleError(f"{run.weather.aloft} holds several soundings. Give the one for this run.")
        working = reduce(history.slowed(run.slow) if run.slow else history, known)
        if working.geometry is None:
            cause = next(each.message for each in working.measurement.findings if each.code == "position")
            start_s, end_s = working.measured.interval_s
            raise RuleError(
                f"{cause} The sound was heard from {start_s:g} to {end_s:g} s and made earlier, and "
                f"{run.track.name} runs from {track.time_s[0]:g} to {track.time_s[-1]:g} s. "
                "Give a longer track on the same time axis."
            )
        if working.refusal:
            raise RuleError(working.refusal)
    return run, working
