"""Finding a test's plan, the days of a campaign, and the campaign of a day."""

import contextlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from noyse.config.campaign import SHARED_KEYS, Document, differences, laid_over, shared_part
from noyse.config.plan import MAX_DAYS, PLAN_NAME, Plan
from noyse.config.toml import MAX_BYTES, convert, read_document
from noyse.errors import InputError
from noyse.formats.text import decode, read_bytes
from noyse.printable import readable
from noyse.store import journal

_LEVELS_UP = 2
"""A day that names no campaign looks for one that lists it so many folders up."""
_HAS_DAYS = re.compile(r"""^\s*["']?days["']?\s*=""", re.IGNORECASE | re.MULTILINE)
Amend = Callable[[Document, Path], Document]


class DayPlace(NamedTuple):
    """One day's plan, its name among the others, and the plan of the campaign through which it was found."""

    name: str
    path: Path
    listed_in: Path | None = None


class DayPlan(NamedTuple):
    """A day's plan with all that it shares, and the plans of the campaigns that it has that from."""

    plan: Plan
    campaigns: list[Path]


def _plan_of_journal(folder: Path) -> str | None:
    if not (folder / journal.FILE_NAME).exists():
        return None
    with contextlib.closing(journal.Journal(folder / journal.FILE_NAME, read_only=True)) as book:
        return book.setting("plan")


def other_owner(plan: Path) -> str | None:
    """Return the name of another plan in the same folder, if the folder's journal is that one's."""
    name = _plan_of_journal(plan.parent)
    return name if name and name != plan.name and (plan.parent / name).exists() else None


def find_plan(place: Path) -> Path:
    """Return the plan of a test, given that or the test's folder."""
    if not place.is_dir():
        return place
    name = _plan_of_journal(place)
    for candidate in (name, PLAN_NAME):
        if candidate and (place / candidate).exists():
            return place / candidate
    raise InputError(
        f"{place}: there is no {name or PLAN_NAME} in it. Give a test's folder, or make one with `noyse init`."
    )


def day_at(path: Path) -> DayPlace:
    """Return one plan as a day on its own."""
    return _named([(path, None)])[0]


def find_days(places: Sequence[Path]) -> list[DayPlace]:
    """Return the days of some folders or plans, with those that any of them lists. One given twice is there once."""
    if not places:
        raise InputError("there is no test to open. Give its folder, or those of its days.")
    found: dict[Path, tuple[Path, Path | None]] = {}
    for place in places:
        path = find_plan(place)
        listed = listed_days(path)
        if listed is None:
            found.setdefault(path.resolve(), (path, None))
        for day in listed or ():
            found[day.resolve()] = day, path
    if len(found) > MAX_DAYS:
        raise InputError(f"{places[0]}: with it there are {len(found)} days, and the limit is {MAX_DAYS}. Give fewer.")
    return _named(list(found.values()))


def days_beside(own: DayPlace, places: Sequence[Path]) -> tuple[list[DayPlace], list[InputError]]:
    """As `find_days`, but without one day, and going on past any that cannot be found."""
    found: dict[Path, tuple[Path, Path | None]] = {own.path.resolve(): (own.path, own.listed_in)}
    errors = []
    for place in places:
        for day, campaign in _places_in(place):
            try:
                path = _listed_day(campaign, day) if campaign else find_plan(day)
            except InputError as error:
                errors.append(error)
                continue
            if campaign or path.resolve() not in found:
                found[path.resolve()] = path, campaign
    return _named(list(found.values()))[1:], errors


def _places_in(place: Path) -> list[tuple[Path, Path | None]]:
    """The days that a campaign's plan lists, each with that plan; or else the place itself."""
    path = place / PLAN_NAME if place.is_dir() else place
    days = _days_of(path) if path.is_file() else None
    return [(place, None)] if days is None else [(day, path) for day in days]


def listed_days(path: Path) -> list[Path] | None:
    """Return the plans of a campaign's days; None if the plan is a day's."""
    days = _days_of(path)
    return None if days is None else [_listed_day(path, place) for place in days]


def _days_of(path: Path) -> Sequence[Path] | None:
    if not _may_list_days(path):
        return None
    document = read_document(path, Plan)
    return _campaign(path, document).days if "days" in document else None


def read_plan(place: DayPlace, amend: Amend | None = None) -> DayPlan:
    """Return a day's plan, with the keys that it leaves to its campaign, and those that `amend` supplies."""
    path = place.path
    document = read_document(path, Plan)
    if "days" in document:
        raise InputError(f"{path}: it lists a campaign's days, and one day is needed here. Give that day's folder.")
    campaigns = {one.resolve(): one for one in (_campaign_of(path, document), place.listed_in) if one}
    shared = {campaign: read_document(campaign, Plan) for campaign in campaigns.values()}
    for campaign, of_campaign in shared.items():
        _campaign(campaign, of_campaign)
        if found := _overruled(campaign, of_campaign, path, document, ("the campaign's plan", "the day's")):
            raise InputError(
                f"{path}: it differs from {campaign}: {found}. "
                "Remove that from the day's plan, or take the day out of the campaign."
            )
    for (first, of_first), (second, of_second) in itertools.combinations(shared.items(), 2):
        if found := _overruled(first, of_first, second, of_second, (str(first), str(second))):
            raise InputError(
                f"{path}: it is a day of two campaigns that differ: {found}. "
                "Make their plans agree, or take the day out of one."
            )
    for of_campaign in shared.values():
        document = laid_over(of_campaign, document)
    if amend:
        document = amend(document, path)
    return DayPlan(convert(document, Plan, path), list(campaigns.values()))


def refuse_unlike(days: Sequence[DayPlace]) -> None:
    """Raises InputError for a mistake in any day's plan, or if they differ in aircraft, rule or reference."""
    if len(days) == 1:
        return
    plans = [read_plan(day).plan for day in days]
    # One day may leave out a serial number that two others give differently, so every pair is compared.
    for (first, of_first), (second, of_second) in itertools.combinations(zip(days, plans, strict=True), 2):
        if found := differences(of_first, of_second, (first.name, second.name)):
            raise InputError(
                f"{first.path} and {second.path}: they are no days of one campaign, since {'; '.join(found)}. "
                "Make them agree, or certify each on its own. `noyse compare` holds two aircraft against each other."
            )


def unlisted_days(campaign: Path) -> list[Path]:
    """Return the plans in the folders beside a campaign's that call themselves its days, and that it does not list."""
    unlisted = []
    for path in sorted(campaign.parent.glob(f"*/{PLAN_NAME}")):
        if is_listed(campaign, path):
            continue
        with contextlib.suppress(InputError):
            named = _named_campaign(path, read_document(path, Plan))
            if named and named.resolve() == campaign.resolve():
                unlisted.append(path)
    return unlisted


def _may_list_days(path: Path) -> bool:
    """A quick look, which spares parsing a large plan twice, and is not put off by a mistake in a stranger's."""
    return _HAS_DAYS.search(decode(read_bytes(path, MAX_BYTES))) is not None


def _campaign(path: Path, document: Document) -> Plan:
    for key in document:
        if key not in (*SHARED_KEYS, "days", "version"):
            raise InputError(
                f"{path}: it lists days, so it holds only what they share, and '{key}' belongs to one day. "
                "Move that to the plan of each day that needs it."
            )
    return convert(document, Plan, path)


def _listed_day(campaign: Path, place: Path) -> Path:
    if not place.exists():
        raise InputError(f"{campaign}: days: there is no {place}. Correct the name, or bring that day's folder back.")
    path = find_plan(Path(place))
    if path.resolve() == campaign.resolve():
        raise InputError(f"{campaign}: days: it lists itself. Give each day a folder and a plan of its own.")
    return path


def _named_campaign(path: Path, document: Document) -> Path | None:
    if "campaign" not in document:
        return None
    place = Path(convert({"campaign": document["campaign"]}, Plan, path).campaign or "")
    campaign = place / PLAN_NAME if place.is_dir() else place
    if not campaign.is_file() or not _may_list_days(campaign):
        raise InputError(
            f"{path}: campaign: {campaign} is no plan that lists days. "
            "Correct the path, or keep the day inside its campaign's folder."
        )
    shorter = Path(os.path.normpath(campaign))  # Through a link, `..` leads elsewhere.
    return shorter if shorter.resolve() == campaign.resolve() else campaign


def _campaign_of(path: Path, document: Document) -> Path | None:
    if named := _named_campaign(path, document):
        return named
    for folder in path.resolve().parents[: _LEVELS_UP + 1]:
        campaign = folder / PLAN_NAME
        if campaign.is_file() and os.access(campaign, os.R_OK) and is_listed(campaign, path):
            return campaign
    return None


def is_listed(campaign: Path, day: Path) -> bool:
    """Return whether a campaign lists a day. Whether its other days are all there does not matter to this one."""
    places = {place.resolve() for place in _days_of(campaign) or ()}
    return day.resolve() in places or day.parent.resolve() in places


def _overruled(first: Path, of_first: Document, second: Path, of_second: Document, names: tuple[str, str]) -> str:
    """Word what two plans both give, and give differently."""
    by_second = convert(laid_over(of_first, shared_part(of_second)), Plan, second)
    by_first = convert(laid_over(of_second, shared_part(of_first)), Plan, first)
    return "; ".join(differences(by_first, by_second, names))


def _named(days: list[tuple[Path, Path | None]]) -> list[DayPlace]:
    """A day is called after its folder. Where two share that name, more of their paths tells them apart."""
    folders = [Path(os.path.abspath(path)).parent for path, _ in days]
    sharing = Counter(folders)
    paths = []
    for folder, (path, _) in zip(folders, days, strict=True):
        paths.append(folder / path.name if sharing[folder] > 1 else folder)
    places = []
    for own, (path, listed_in) in zip(paths, days, strict=True):
        depth = 1
        while any(other != own and other.parts[-depth:] == own.parts[-depth:] for other in paths):
            depth += 1
        places.append(DayPlace(readable("/".join(own.parts[-depth:])), path, listed_in))
    return places
