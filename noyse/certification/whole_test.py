"""A whole test to its verdict, from a journal, from other analysers' tables, or from both."""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, ranked
from analysis.flight import centre_of
from calibration.checks import Check
from daq.rates import can_analyse
from noyse.certification.effects import Effect, effects_of_decisions
from noyse.certification.series import Verdict, assess, settle
from noyse.config.plan import Plan, TableRun
from noyse.config.run import RunFile
from noyse.config.toml import File, load
from noyse.day.contents import DayContents
from noyse.day.judge import Judge
from noyse.day.loaded_plan import LoadedPlan, find_plan, load_plan
from noyse.day.notices import unjudged
from noyse.day.recorded import changed_raw_files, is_recorded, open_day
from noyse.day.runfile import files_of_run, reduce_run_file
from noyse.errors import InputError
from noyse.formats.text import MB, decode, read_bytes
from noyse.reduction.results import (
    MicrophoneStages,
    Results,
    RunLabel,
    RunResult,
    SetAside,
    Unsettled,
    by_station,
    make_run,
    unjudged_run,
)
from noyse.store.cache import Cache, digest


class Certified(Verdict, frozen=True):
    """What `certify --json` prints."""

    runs: list[RunResult]
    set_aside: list[SetAside]
    notices: list[Finding]
    unsettled: list[Unsettled]


class Certification(msgspec.Struct, frozen=True):
    """`workings` gives every stage of a run, by its number, and `effects` what the engineer's decisions did.

    Both work for as long as the test is open.
    """

    loaded: LoadedPlan
    results: Results
    verdict: Verdict
    self_tests: dict[int, list[Check]]
    contents: DayContents | None
    workings: Callable[[int], list[MicrophoneStages]]
    effects: Callable[[], list[Effect]]
    run_files: list[Path]

    def inputs(self) -> list[Path]:
        """Return every file that the verdict was made from, but for the journals."""
        return [*self.loaded.inputs(), *(file for path in self.run_files for file in files_of_run(path))]

    @property
    def runs(self) -> list[RunResult]:
        return self.results.runs

    def result(self) -> Certified:
        return Certified(*msgspec.structs.astuple(self.verdict), *msgspec.structs.astuple(self.results))


@contextlib.contextmanager
def open_certification(place: Path, remember: bool = False) -> Iterator[Certification]:
    """With `remember`, results that the cache holds are not computed again, and files that look the same not read."""
    loaded = load_plan(find_plan(place), verify=not remember)
    with contextlib.ExitStack() as stack:
        day = stack.enter_context(open_day(loaded, remember=remember)) if is_recorded(loaded) else None
        recorded = day.runs if day else []
        listed = loaded.plan.runs or (() if day else _run_files(loaded))
        if not day and not listed:
            raise InputError(
                f"{loaded.folder}: it holds neither a recorded test nor run files. "
                "Add [[recordings]] or [[runs]] to the plan."
            )
        tables = list(_table_runs(listed, loaded.plan, len(recorded) + 1))
        runs = settle(loaded.plan.rules, [*recorded, *(run for run, _ in tables)])

        def workings(number: int) -> list[MicrophoneStages]:
            if runs[number - 1].unjudged:
                return []
            if day and number <= len(recorded):
                return list(Judge(day.contents, day.groups[number - 1]).workings())
            return tables[number - len(recorded) - 1][1]

        rates = {scanner.take.layout.rate_hz for scanner in day.contents.scanners.values()} if day else set()
        cache = stack.enter_context(contextlib.closing(Cache(remember)))
        tests = {rate_hz: _self_test(rate_hz, cache) for rate_hz in sorted(filter(can_analyse, rates or {48_000}))}
        failures = [
            Finding(Code.SELF_TEST, "error", check.clause, f"The self-test fails at {rate_hz} Hz: {check.name}.")
            for rate_hz, checks in tests.items()
            for check in checks
            if not check.passed
        ]
        results = day.results() if day else Results([])
        found = [*results.notices, *unjudged(runs)]
        if day and not remember:
            found += changed_raw_files(day.contents)
        results = msgspec.structs.replace(results, runs=runs, notices=ranked(found))
        yield Certification(
            loaded,
            results,
            assess(loaded.plan, results, failures, day.contents.lacks() if day else ()),
            tests,
            day.contents if day else None,
            workings,
            functools.partial(effects_of_decisions, loaded.plan, day, runs),
            [path for each in listed for path in each.files],
        )


def _self_test(rate_hz: int, cache: Cache) -> list[Check]:
    if not (checks := cache.get(key := digest("self-test", rate_hz), list[Check])):
        from calibration.selftest import self_test

        cache.put(key, checks := self_test(rate_hz).checks)
    return checks


def _run_files(loaded: LoadedPlan) -> list[TableRun]:
    """With no list of runs, each TOML file beside the plan that names spectra is a run of one microphone."""
    others = [path for path in sorted(loaded.folder.glob("*.toml")) if path != loaded.path]
    return [
        TableRun(files=(File(path),), name=path.stem)
        for path in others
        if "spectra" in decode(read_bytes(path, 4 * MB)).casefold()
    ]


def _table_runs(
    listed: Sequence[TableRun], plan: Plan, first: int
) -> Iterator[tuple[RunResult, list[MicrophoneStages]]]:
    """The same data listed again is not counted again (A36.5.4.2)."""
    counted: dict[Hashable, str] = {}
    for number, each in enumerate(listed, first):
        centre = centre_of(load(path, RunFile).microphone for path in each.files)
        label = RunLabel(number=number, name=each.name or f"Run {number}", excluded=each.excluded)
        try:
            files, workings = zip(*(reduce_run_file(path, plan, centre) for path in each.files), strict=True)
        except InputError:
            raise
        except Exception as error:
            yield unjudged_run(label, error), []
            continue
        for path, file in zip(each.files, files, strict=True):
            if file.point != files[0].point or (file.aircraft or plan.aircraft).category != plan.aircraft.category:
                raise InputError(
                    f"{path}: its point or category differs from the run's or the plan's. Make them agree."
                )
        label = msgspec.structs.replace(
            label,
            point=files[0].point,
            mass_kg=files[0].mass and float(files[0].mass),
            engine_setting=files[0].engine_setting,
        )
        channels, findings = [working.measurement for working in workings], []
        marks = [mark for pair in zip(files, workings, strict=True) for mark in _marks(*pair)]
        if twin := next((counted[mark] for mark in marks if mark in counted), None):
            findings.append(
                Finding(Code.DUPLICATE, "error", "A36.5.4.2", f"It is the same data as {twin}, which is counted.")
            )
        for table in {(file.spectra.resolve(), file.sheet) for file in files}:
            sharing = [c for c, f in zip(channels, files, strict=True) if (f.spectra.resolve(), f.sheet) == table]
            if len(by_station(sharing)) > 1:
                message = f"{table[0].name} is given for more than one station. Give each its own spectra."
                findings.append(Finding(Code.DUPLICATE, "error", "A36.5.4.1", message))
        run = make_run(label, channels, findings)
        counted |= dict.fromkeys(marks if run.counts else (), run.name)
        yield run, list(workings)


def _marks(file: RunFile, working: MicrophoneStages) -> list[Hashable]:
    """A run is known by its table of spectra, and a copy by its levels, noise paths and weather."""
    spectra, geometry = working.measured.history.spectra, working.geometry
    assert spectra is not None and geometry is not None
    interval = working.measured.interval
    content = spectra[interval].round(2).tobytes(), geometry.distance_m[interval].round(1).tobytes()
    return [(file.spectra.resolve(), file.sheet), (*content, working.measurement.weather)]
