"""What the error budget took each instrument's error to be, in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from analysis.findings import listed
from noyse.certification.whole_test import Certification
from noyse.report import words
from noyse.report.budget import Origin, PositionError
from noyse.report.days import on_days
from noyse.report.sheets import Sheet

_ORIGINS = {
    Origin.RECEIVER: "as the receiver states it",
    Origin.APPLICANT: "as the applicant gives it",
    Origin.TYPE_OF_FIX: "which is assumed, since they state none",
}


def accuracies(test: Certification, sheets: Mapping[int, Sheet]) -> list[str]:
    """Return the paragraphs under the budget. A campaign's name the days, where those differ."""
    return [*_of_instruments(test), *_of_positions(test, sheets)]


def _on(test: Certification, days: list[str], sentence: str) -> str:
    return words.capital(sentence) if len(days) == len(test.days) else f"On {listed(days)}, {sentence}"


def _of_instruments(test: Certification) -> Iterator[str]:
    given = on_days(
        test, lambda plan: [(plan.accuracy.calibrator_db, plan.accuracy.temperature_c, plan.accuracy.humidity_percent)]
    )
    for (calibrator_db, temperature_c, humidity_percent), days in given.items():
        mast = f"the mast within {temperature_c:g} °C and {humidity_percent:g} %"
        yield _on(test, days, f"the calibrator is taken to be within {calibrator_db:g} dB, and {mast}.")


def _of_positions(test: Certification, sheets: Mapping[int, Sheet]) -> Iterator[str]:
    used: dict[tuple[str, Origin, bool], list[tuple[str, PositionError]]] = defaultdict(list)
    for series in test.verdict.points.values():
        for number in series.run_numbers:
            for error in sheets[number].positions:
                used[error.fixes, error.origin, error.is_a_bound].append((test.runs[number - 1].day, error))
    for (fixes, origin, is_a_bound), alike in used.items():
        days = [day.name for day in test.days if any(name == day.name for name, _ in alike)]
        metres = words.span([error.metres for _, error in alike], 2 if alike[0][1].metres < 1 else 1)
        size = f"to be within {metres} m" if is_a_bound else f"as {metres} m (two standard deviations)"
        yield _on(test, days, f"where the fixes are {fixes}, their error is taken {size}, {_ORIGINS[origin]}.")
    if not all(is_a_bound for _, _, is_a_bound in used):
        yield (
            "The budget takes the larger of a fix's horizontal and vertical error, as the aircraft passes. "
            "A run's finding gives the part of them that lies along its noise path, which may be less."
        )
