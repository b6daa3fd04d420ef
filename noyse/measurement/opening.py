"""Opening days, plans and loose files to measure their passes under no rule."""

import contextlib
import math
import tempfile
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from analysis.appendices import Appendix
from analysis.codes import Code
from analysis.findings import Finding, ranked, some_of
from noyse.certification.left_out import days_left_out, nothing_recorded
from noyse.certification.run_marks import marks_of
from noyse.certification.table_runs import files_beside
from noyse.config.plan import TableRun
from noyse.day.campaign_plans import DayPlace, find_days
from noyse.day.contents import Unruled
from noyse.day.day import Day
from noyse.day.gather import gather_run
from noyse.day.hover_data import gather_hover
from noyse.day.hover_search import unrecorded
from noyse.day.loaded_plan import LoadedPlan, load_day
from noyse.day.recorded import gathered, is_recorded
from noyse.day.runfile import files_of_run
from noyse.errors import InputError
from noyse.measurement import loose_files, table_data
from noyse.measurement.loading import load_without_rule
from noyse.measurement.loose_files import LooseFiles
from noyse.measurement.options import Options, with_options
from noyse.measurement.witnesses import compare_microphones
from noyse.printable import readable
from noyse.reduction.hover import HoverResult, reduce_hover
from noyse.reduction.reduce import reduce_or_fault, reduce_with_stages
from noyse.reduction.results import Results, RunResult
from noyse.reduction.run_data import Hover, RunData
from noyse.reduction.stages import MicrophoneStages
from sync.runway import Runway

NO_OPTIONS = Options()


class MeasuredHover(NamedTuple):
    """`excluded` is why the engineer left some of its microphones out. A table's hover is not `is_recorded`."""

    mark: Hover
    name: str
    results: list[HoverResult]
    excluded: dict[str, str]
    is_recorded: bool


class Setting(NamedTuple):
    """How one microphone's part in a pass was measured. A run file may bring its own."""

    rules: Appendix
    runway: Runway | None
    above_ground_m: float | None


class MeasuredDay:
    """One day with its passes. Their data can be had for as long as it is open."""

    def __init__(self, loaded: LoadedPlan, day: Day | None, options: Options, loose: LooseFiles | None) -> None:
        self.loaded = loaded
        self.day = day
        """None if it has only tables."""
        self.loose = loose
        """Its files, if they came with no plan. `loaded.path` is then a scratch file."""
        self._listed: Sequence[TableRun] = loaded.plan.runs
        if not (day or loose or self._listed):
            self._listed = files_beside(loaded)
        tables = [table_data.of_run_files(loaded.plan, entry, options.helicopter) for entry in self._listed]
        tables += [table_data.of_bare_table(path, options.helicopter) for path in (loose.tables if loose else ())]
        self.has_tables = bool(tables)
        self.tables: list[RunData] = []
        """The data of its passes from tables, which follow the recorded ones."""
        self._tabled_hovers: list[RunData] = []
        settings = msgspec.structs.replace(loaded.plan.rule_settings, no_rule=True, tones_from_50_hz=options.helicopter)
        self._rules = settings.rules()
        self.results = self._measure(self._reduce_tables(tables, options.hover))

    @property
    def name(self) -> str:
        return self.loaded.day

    @property
    def runs(self) -> list[RunResult]:
        """Numbered from 1 within the day, each microphone held against the others."""
        return self.results.runs

    @property
    def start_utc(self) -> float:
        """Infinite if nothing was recorded."""
        scanners = self.day.contents.scanners.values() if self.day else ()
        return min((scanner.first_utc for scanner in scanners if scanner.count), default=math.inf)

    def inputs(self) -> list[Path]:
        """Return every file that was read, but for the journals."""
        run_files = [file for entry in self._listed for path in entry.files for file in files_of_run(path)]
        return [*self.loaded.inputs(), *run_files, *(self.loose.paths if self.loose else ())]

    def is_from_tables(self, run: RunResult) -> bool:
        return run.number > len(self.runs) - len(self.tables)

    def data_of(self, run: RunResult) -> RunData | None:
        """Return what one of `runs` was reduced from; None if it ended in a fault."""
        if run.unjudged:
            return None
        if self.is_from_tables(run):
            return self.tables[run.number - len(self.runs) - 1]
        assert self.day is not None
        return gather_run(self.day.contents, self.day.groups[run.number - 1])

    def stages_of(self, run: RunResult) -> list[MicrophoneStages]:
        data = self.data_of(run)
        return reduce_with_stages(data)[1] if data else []

    def setting_of(self, run: RunResult, channel: str) -> Setting:
        if self.is_from_tables(run):
            data = self.tables[run.number - len(self.runs) - 1]
            microphone = next((one for one in data.microphones if one.channel == channel), data.microphones[0])
            flight = microphone.flight or data.flight
            return Setting(flight.rules.rules(), flight.runway, microphone.above_ground_m)
        planned = self.loaded.microphones.get(channel)
        return Setting(self._rules, self.loaded.plan.runway, planned.above_ground_m if planned else None)

    def hovers(self, reference_m: float | None = None) -> tuple[list[MeasuredHover], list[Finding]]:
        """Return its hovers, each brought to a distance if one is given, and a notice of each that has no records."""
        measured = []
        notices = []
        for hover in self.day.contents.hovers if self.day else ():
            assert self.day is not None
            if at_sites := gather_hover(self.day.contents, hover):
                measured.append(_reduce_hover(at_sites, reference_m, is_recorded=True))
            else:
                notices.append(unrecorded(hover))
        measured += [_reduce_hover([data], reference_m, is_recorded=False) for data in self._tabled_hovers]
        return measured, notices

    def silent_files(self) -> list[Finding]:
        """Loose files are mostly a pass each, so one that gave nothing at all is named. So are tones on their own."""
        if not (self.loose and self.day) or self.day.contents.hovers:
            return []
        heard = {event.take for group in self.day.groups for event in group.events}
        scanners = self.day.contents.scanners.values()
        with_tones = []
        silent = []
        for scanner in scanners:
            if not scanner.card or scanner.key in heard:
                continue
            if any(scanner.tones):
                with_tones.append(scanner.card.paths[0].name)
            elif not any(scanner.events):
                silent.append(scanner.card.paths[0].name)
        if silent:
            message = f"No sound rises and falls by 10 dB in {readable(some_of(silent))}, so there is no pass there."
            remedy = "If it is a hover, give it alone, with --hover."
        elif with_tones and len(with_tones) == len(scanners):
            message = f"There is a calibrator's tone in {readable(some_of(with_tones))}, but no pass."
            remedy = "Give it together with the recordings that it calibrates."
        else:
            return []
        return [Finding(Code.NO_EVENT, "warning", "A36.4.5.1", message).with_remedy(remedy)]

    def _reduce_tables(self, tables: list[RunData], are_hovers: bool) -> list[RunResult]:
        """A table that holds a hover is a pass too only if its track shows the aircraft going by at its loudest."""
        results = []
        for data in tables:
            hovers = table_data.hovers_in(data, are_hovers)
            self._tabled_hovers += [msgspec.structs.replace(data, hover=hover) for hover in hovers]
            result = reduce_or_fault(data)
            peaks_s = [one.measured.time_pnltm for one in result.channels if one.measured and one.overhead]
            if not hovers or (peaks_s and all(hover.overlap_s(peaks_s[0], peaks_s[0]) < 0 for hover in hovers)):
                self.tables.append(data)
                results.append(result)
        return results

    def _measure(self, of_tables: list[RunResult]) -> Results:
        results = self.day.results() if self.day else Results([])
        runs = list(results.runs)
        for result in of_tables:
            runs.append(result.numbered(len(runs) + 1, self.name))
        notices = list(results.notices)
        for cause in self.loose.left_out if self.loose else ():
            notices.append(Finding(Code.RECORDING, "warning", "A36.3.6.1", f"Left out: {cause}"))
        return msgspec.structs.replace(results, runs=compare_microphones(runs, self._rules), notices=ranked(notices))


def _reduce_hover(at_sites: list[RunData], reference_m: float | None, is_recorded: bool) -> MeasuredHover:
    results = []
    excluded = {}
    for data in at_sites:
        assert data.hover is not None
        hover = msgspec.structs.replace(data.hover, reference_m=reference_m)
        results += reduce_hover(msgspec.structs.replace(data, hover=hover))
        for microphone in data.microphones:
            if reason := data.label.excluded or microphone.set_aside:
                excluded[microphone.channel] = reason
    return MeasuredHover(hover, hover.name or at_sites[0].label.name, results, excluded, is_recorded)


class Measurement(msgspec.Struct, frozen=True):
    """The days in order of time. `notices` are about those that are missing."""

    days: list[MeasuredDay]
    notices: list[Finding]

    def numbered(self) -> Iterator[tuple[int, MeasuredDay, RunResult]]:
        """Yield each pass with the number that it has among those of all the days."""
        number = 0
        for day in self.days:
            for run in day.runs:
                number += 1
                yield number, day, run


@contextlib.contextmanager
def open_without_rule(places: Sequence[Path], options: Options = NO_OPTIONS) -> Iterator[Measurement]:
    """Yield the days of some campaigns, tests' folders, plans, folders of audio, audio files or tables."""
    if not places:
        raise InputError("there is nothing to open.", "Give a test's folder, or audio files.")
    loose = [place for place in places if loose_files.is_loose(place)]
    planned = [place for place in places if place not in loose]
    found = find_days(planned) if planned else []
    # Whoever asks for one day's passes has left nothing out, and no approval is needed under no rule.
    of_campaigns = [place for place in found if place.listed_in]
    notices = [finding.with_remedy("") for finding in days_left_out(found)] if of_campaigns else []
    with contextlib.ExitStack() as stack:
        days = [_open(load_without_rule(place), options, None, stack) for place in found]
        names = Counter(place.name for place in found)
        for files in loose_files.sort_out(loose):
            names[files.name] += 1
            name = files.name if names[files.name] == 1 else f"{files.name} ({names[files.name]})"
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noyse-")))
            place = DayPlace(name, loose_files.write_plan(files, scratch, options.ambient))
            days.append(_open(load_day(place), options, files, stack))
        notices += [nothing_recorded(day.name) for day in days if not (day.day or day.has_tables)]
        recorded = [day for day in days if day.day or day.has_tables]
        if not recorded:
            raise InputError(
                f"{places[0]}: it holds neither a recorded test nor run files.",
                "Add [[recordings]] or [[runs]] to the plan, or give the audio files themselves.",
            )
        distinct, of_copies = _without_copies(recorded)
        yield Measurement(sorted(distinct, key=lambda day: day.start_utc), notices + of_copies)


def _without_copies(days: list[MeasuredDay]) -> tuple[list[MeasuredDay], list[Finding]]:
    """A day is a copy if another holds all its recorded passes, and it has nothing else."""
    if len(days) == 1:
        return days, []
    originals: dict[str, set[Hashable]] = {}
    notices = []
    for day in sorted(days, key=lambda day: -len(day.runs)):
        marks: set[Hashable] = set()
        if day.day and not day.has_tables:
            marks = {mark for group in day.day.groups for mark in marks_of(day.day.contents, group)}
        original = next((name for name, known in originals.items() if marks and marks <= known), None)
        if original is None:
            originals[day.name] = marks
        else:
            message = f"{day.name} holds the same recordings as {original}, so it was left out."
            notices.append(Finding(Code.DAY, "warning", "A36.5.4.2", message))
    return [day for day in days if day.name in originals], notices


def _open(loaded: LoadedPlan, options: Options, loose: LooseFiles | None, stack: contextlib.ExitStack) -> MeasuredDay:
    loaded = with_options(loaded, options)
    day = None
    if is_recorded(loaded):
        journal = stack.enter_context(gathered(loaded.folder))
        unruled = Unruled(options.full_scale, options.helicopter, options.hover)
        day = stack.enter_context(contextlib.closing(Day(loaded, journal, remember=True, unruled=unruled)))
        day.settle()
    return MeasuredDay(loaded, day, options, loose)
