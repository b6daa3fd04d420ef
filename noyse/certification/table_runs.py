"""A test's runs that another analyser measured. The same data listed again is not counted again (A36.5.4.2)."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import msgspec

from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import centre_of
from noyse.certification.method import counts_by_some_method
from noyse.config.plan import Plan, TableRun
from noyse.config.toml import File
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.runfile import MicrophoneFile, hover_in, read_run_file, refuse_unless_adjusted, run_of_files
from noyse.errors import InputError
from noyse.formats.text import MB, decode, read_bytes
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import MicrophoneResult, RunLabel, RunResult
from noyse.reduction.run_data import RunData
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.stations import by_station
from noyse.reduction.verdict import make_run, unjudged_run


class ReducedTables(msgspec.Struct, frozen=True):
    """One run from tables, before it has its place among the test's runs. After a fault it has only a result."""

    result: RunResult
    data: RunData | None = None
    marks: list[Hashable] = []
    """By which a copy of it is known."""
    findings: list[Finding] = []
    """About its files."""


def files_beside(loaded: LoadedPlan) -> list[TableRun]:
    """With no list of runs, each TOML file beside the plan that names spectra is a run of one microphone."""
    others = [path for path in sorted(loaded.folder.glob("*.toml")) if path != loaded.path]
    naming_spectra = [path for path in others if "spectra" in decode(read_bytes(path, 4 * MB)).casefold()]
    return [TableRun(files=(File(path),), name=path.stem) for path in naming_spectra]


def reduce_tables(plan: Plan, listed: Sequence[TableRun]) -> list[ReducedTables]:
    """Raises InputError for a mistake in a file. Any other exception costs only its run."""
    reduced = []
    for entry in listed:
        label = RunLabel(name=entry.name, excluded=entry.excluded, accepted=entry.accepted, curve=entry.curve)
        try:
            reduced.append(_reduce(plan, entry, label))
        except InputError:
            raise
        except Exception as error:
            reduced.append(ReducedTables(unjudged_run(label, error)))
    return reduced


def in_order(tables: Sequence[ReducedTables], first_number: int, day: str = "") -> list[RunResult]:
    """Number the runs, and void each that repeats one which counts."""
    counted: dict[Hashable, str] = {}
    runs = []
    for number, table in enumerate(tables, first_number):
        run = table.result.numbered(number, day)
        findings = list(table.findings)
        twin = next((counted[mark] for mark in table.marks if mark in counted), None)
        if twin:
            message = f"It is the same data as {twin}, which is counted."
            findings.insert(0, Finding(Code.DUPLICATE, "error", "A36.5.4.2", message))
        if findings:
            run = make_run(run.label, run.channels, findings, decisions=run.decisions)
        if counts_by_some_method(run):
            counted |= dict.fromkeys(table.marks, run.name)
        runs.append(run)
    return runs


def _reduce(plan: Plan, entry: TableRun, label: RunLabel) -> ReducedTables:
    files = [_read(path, plan, entry) for path in entry.files]
    for file in files:
        category = (file.settings.aircraft or plan.aircraft).category
        if file.settings.point != files[0].settings.point or category != plan.aircraft.category:
            raise InputError(
                f"{file.path}: its point or category differs from the run's or the plan's. Make them agree."
            )
    data = run_of_files(files, label, centre_of(file.data.position for file in files))
    result, stages = reduce_with_stages(data)
    marks: list[Hashable] = []
    for file, of_file in zip(files, stages, strict=True):
        if entry.excluded and of_file.result.adjusted is None:
            continue
        if of_file.result.set_aside is None and not hover_in(of_file):
            refuse_unless_adjusted(file, of_file)
            marks += _marks(file, of_file)
    return ReducedTables(result, data, marks, _check_shared_tables(files, result.channels))


def _read(path: Path, plan: Plan, entry: TableRun) -> MicrophoneFile:
    file = read_run_file(path, plan)
    flight = file.data.flight
    assert flight is not None
    flight = msgspec.structs.replace(flight, entries=msgspec.structs.replace(flight.entries, curve=entry.curve))
    data = msgspec.structs.replace(file.data, flight=flight, set_aside=entry.set_aside.get(path.stem))
    return msgspec.structs.replace(file, data=data)


def _table_of(file: MicrophoneFile) -> tuple[Path, str | None]:
    return file.settings.spectra.resolve(), file.settings.sheet


def _marks(file: MicrophoneFile, stages: MicrophoneStages) -> list[Hashable]:
    """A run is known by its table of spectra, and a copy by its levels, noise paths and weather."""
    spectra = stages.measured.history.spectra
    assert spectra is not None and stages.geometry is not None
    interval = stages.measured.interval
    levels = spectra[interval].round(2).tobytes()
    paths = stages.geometry.distance_m[interval].round(1).tobytes()
    return [_table_of(file), (levels, paths, stages.result.weather)]


def _check_shared_tables(files: list[MicrophoneFile], channels: list[MicrophoneResult]) -> list[Finding]:
    sharing: dict[tuple[Path, str | None], list[MicrophoneResult]] = {}
    for file, channel in zip(files, channels, strict=True):
        sharing.setdefault(_table_of(file), []).append(channel)
    findings = []
    for (table, _), users in sharing.items():
        if len(by_station(users)) > 1:
            message = f"{table.name} is given for more than one station."
            shared = Finding(Code.DUPLICATE, "error", "A36.5.4.1", message)
            findings.append(shared.with_remedy("Give each its own spectra."))
    return findings
