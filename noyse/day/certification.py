"""A whole test to its verdict, from a journal, from other analysers' tables, or from both."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from analysis.findings import Finding
from calibration.checks import Check
from calibration.selftest import self_test
from noyse.config.plan import Plan, TableRun
from noyse.config.toml import File
from noyse.day.evidence import Evidence
from noyse.day.judge import Judge
from noyse.day.materials import Materials, find_plan, read_materials
from noyse.day.recorded import is_recorded, open_day
from noyse.day.runfile import reduce_run_file
from noyse.errors import InputError
from noyse.formats.text import MB, decode, read_bytes
from noyse.reduction.results import Results, Run, RunLabel, SetAside, Working, make_run
from noyse.reduction.series import Verdict, assess


class Certified(Verdict, frozen=True):
    """What `certify --json` prints."""

    runs: list[Run]
    set_aside: list[SetAside]
    notices: list[Finding]


class Certification(msgspec.Struct, frozen=True):
    """`workings` gives every stage of a run, by its number, for as long as the test is open."""

    materials: Materials
    results: Results
    verdict: Verdict
    self_tests: dict[int, list[Check]]
    evidence: Evidence | None
    workings: Callable[[int], list[Working]]

    @property
    def runs(self) -> list[Run]:
        return self.results.runs

    def result(self) -> Certified:
        return Certified(*msgspec.structs.astuple(self.verdict), *msgspec.structs.astuple(self.results))


@contextlib.contextmanager
def open_certification(place: Path) -> Iterator[Certification]:
    materials = read_materials(find_plan(place))
    with contextlib.ExitStack() as stack:
        day = stack.enter_context(open_day(materials)) if is_recorded(materials) else None
        recorded = day.runs if day else []
        listed = materials.plan.runs or (() if day else _run_files(materials))
        if not day and not listed:
            raise InputError(
                f"{materials.folder}: it holds neither a recorded test nor run files. "
                "Add [[recordings]] or [[runs]] to the plan."
            )
        tables = [_table_run(each, materials.plan, number) for number, each in enumerate(listed, len(recorded) + 1)]
        runs = [*recorded, *(run for run, _ in tables)]

        def workings(number: int) -> list[Working]:
            if day and number <= len(recorded):
                return list(Judge(day.evidence, day.groups[number - 1]).workings())
            return tables[number - len(recorded) - 1][1]

        rates = {follower.take.layout.rate_hz for follower in day.evidence.followers.values()} if day else set()
        tests = {rate_hz: self_test(rate_hz).checks for rate_hz in sorted(rates or {48_000})}
        failures = [
            Finding("self-test", "error", check.clause, f"The self-test fails at {rate_hz} Hz: {check.name}.")
            for rate_hz, checks in tests.items()
            for check in checks
            if not check.passed
        ]
        results = msgspec.structs.replace(day.results(), runs=runs) if day else Results(runs)
        yield Certification(
            materials, results, assess(materials.plan, runs, failures), tests, day.evidence if day else None, workings
        )


def _run_files(materials: Materials) -> list[TableRun]:
    """With no list of runs, each TOML file beside the plan that names spectra is a run of one microphone."""
    others = [path for path in sorted(materials.folder.glob("*.toml")) if path != materials.path]
    return [
        TableRun(files=(File(path),), name=path.stem)
        for path in others
        if "spectra" in decode(read_bytes(path, 4 * MB)).casefold()
    ]


def _table_run(listed: TableRun, plan: Plan, number: int) -> tuple[Run, list[Working]]:
    files, workings = zip(*(reduce_run_file(path, plan) for path in listed.files), strict=True)
    for path, file in zip(listed.files, files, strict=True):
        if file.point != files[0].point or (file.aircraft or plan.aircraft).category != plan.aircraft.category:
            raise InputError(f"{path}: its point or category differs from the run's or the plan's. Make them agree.")
    label = RunLabel(
        number=number,
        name=listed.name or f"Run {number}",
        point=files[0].point,
        excluded=listed.excluded,
        mass_kg=files[0].mass and float(files[0].mass),
        engine_setting=files[0].engine_setting,
    )
    return make_run(label, [working.measurement for working in workings]), list(workings)
