"""Opening days, plans and loose files to measure their passes under no rule."""

import contextlib
import math
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, ranked
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.table_runs import files_beside
from noyse.certification.whole_test import not_listed, nothing_recorded
from noyse.config.plan import TableRun
from noyse.day.campaign_plans import DayPlace, find_days
from noyse.day.contents import Unruled
from noyse.day.day import Day
from noyse.day.gather import gather_run
from noyse.day.loaded_plan import LoadedPlan, load_day
from noyse.day.recorded import gathered, is_recorded
from noyse.day.runfile import files_of_run
from noyse.errors import InputError
from noyse.measurement import loose_files, table_data
from noyse.measurement.loose_files import LooseFiles
from noyse.measurement.options import Options, with_options
from noyse.reduction.reduce import reduce_or_fault, reduce_with_stages
from noyse.reduction.results import Results, RunResult
from noyse.reduction.run_data import RunData
from noyse.reduction.stages import MicrophoneStages

NO_OPTIONS = Options()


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
        self.tables = tables
        """The data of its passes from tables, which follow the recorded ones."""
        self.results = self._measure()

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

    def _measure(self) -> Results:
        results = self.day.results() if self.day else Results([])
        runs = list(results.runs)
        for data in self.tables:
            runs.append(reduce_or_fault(data).numbered(len(runs) + 1, self.name))
        rules = msgspec.structs.replace(self.loaded.plan.rule_settings, no_rule=True).rules()
        notices = list(results.notices)
        for cause in self.loose.left_out if self.loose else ():
            notices.append(Finding(Code.RECORDING, "warning", "A36.3.6.1", f"Left out: {cause}"))
        return msgspec.structs.replace(results, runs=Comparer(rules).compare(runs), notices=ranked(notices))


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
    notices = not_listed(found)
    with contextlib.ExitStack() as stack:
        days = [_open(_load(place), options, None, stack) for place in found]
        names = Counter(place.name for place in found)
        for files in loose_files.sort_out(loose):
            names[files.name] += 1
            name = files.name if names[files.name] == 1 else f"{files.name} ({names[files.name]})"
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noyse-")))
            place = DayPlace(name, loose_files.write_plan(files, scratch, options.ambient))
            days.append(_open(load_day(place), options, files, stack))
        notices += [nothing_recorded(day.name) for day in days if not (day.day or day.tables)]
        recorded = [day for day in days if day.day or day.tables]
        if not recorded:
            raise InputError(
                f"{places[0]}: it holds neither a recorded test nor run files.",
                "Add [[recordings]] or [[runs]] to the plan, or give the audio files themselves.",
            )
        yield Measurement(sorted(recorded, key=lambda day: day.start_utc), notices)


def _load(place: DayPlace) -> LoadedPlan:
    return load_day(place)


def _open(loaded: LoadedPlan, options: Options, loose: LooseFiles | None, stack: contextlib.ExitStack) -> MeasuredDay:
    loaded = with_options(loaded, options)
    day = None
    if is_recorded(loaded):
        journal = stack.enter_context(gathered(loaded.folder))
        unruled = Unruled(options.full_scale, options.helicopter, options.hover)
        day = stack.enter_context(contextlib.closing(Day(loaded, journal, remember=True, unruled=unruled)))
        day.settle()
    return MeasuredDay(loaded, day, options, loose)
