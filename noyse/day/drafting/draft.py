"""The plans for a folder of cards and logs: one for a single date, or a campaign's and one for each day."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from analysis.aircraft import Category
from noyse.config import starter_keys
from noyse.config.plan import MAX_DAYS, PLAN_NAME
from noyse.config.starter_text import Need, Table, given, quoted, quoted_list, render
from noyse.day.campaign_plans import listed_days
from noyse.day.drafting.day_tables import DayTables, Source, relative
from noyse.day.drafting.own_plans import OwnPlan, is_a_test, read_own_plan, with_values_of
from noyse.errors import InputError
from noyse.recordings.survey import survey
from noyse.recordings.survey_days import DayFiles, Days, split_into_days
from noyse.recordings.survey_recorders import Neighbours
from sync.timescales import iso

_EXAMPLES = "A line that begins with # holds only an example. Put your own figure in its place, and take the # away."
_FOR_A_RULE = f"""\
Drafted from a folder of cards and logs.
{_EXAMPLES}
Fill in the lines marked "{Need.MEAN.value}" first, and then run `noyse certify` on the test's folder."""
_FOR_THE_PASSES = f"""\
Drafted from a folder of cards and logs, for `noyse passes`. It names no aircraft, and so no rule.
For a plan to certify by, draft one in another folder with `noyse init --from FOLDER --category CATEGORY`.
{_EXAMPLES}"""
_MOST_NAMED = 6


class DraftedDay(msgspec.Struct, frozen=True):
    """`date` is empty if no file states one. A day that has its own plan has no `stations` or `sound_s` here."""

    folder: str
    date: str
    has_own_plan: bool = False
    stations: list[str] = []
    sound_s: float = 0.0


class Draft(msgspec.Struct, frozen=True):
    """The first plan's text, what its user must still fill in, and the files that are not used."""

    text: str
    to_fill_in: list[str]
    """All of `needs`, in their order."""
    unused: list[str]
    needs: dict[str, list[str]] = {}
    """What is to be filled in `for a mean`, `to pass` and `for the report`; or else `for the passes`."""
    assumed: list[str] = []
    category: Category | None = None
    days: list[DraftedDay] = []
    plans: dict[str, str] = {}
    """The text of each, by its path within the folder."""


class _Drafted(NamedTuple):
    """A plan's path within the folder, and its tables."""

    name: str
    tables: list[Table]


def draft_plans(folder: Path, home: Path, category: Category | None = None, campaign: Path | None = None) -> Draft:
    """Return the plans, to be kept in `home`, for the files under `folder`. They may be days of a `campaign`."""
    found = survey(folder, is_a_test)
    own_plans = _own_plans(found.tests, found.unused)
    if not found.sounds and not own_plans:
        causes = "".join(f"\n{cause}" for cause in found.unused[:_MOST_NAMED])
        raise InputError(f"{folder}: it holds no audio and no log of spectra that can be read. Check the path.{causes}")
    category = _agreed_category(category, own_plans)
    sorted_files = split_into_days(folder, found)
    adds_dates = campaign is not None and campaign.parent.resolve() == home.resolve()
    if campaign and adds_dates:
        own_plans = _keep_new_days(sorted_files, own_plans, campaign)
    count = len(sorted_files.days) + len(own_plans)
    if count > MAX_DAYS:
        raise InputError(f"{folder}: it holds {count} days, and a campaign's limit is {MAX_DAYS}. Give fewer.")
    source = Source(folder, found, Neighbours(found), sorted_files.zone_s, category)
    is_one_day = count == 1 and not own_plans and not adds_dates
    homes = [home if is_one_day else _home_of(day, home, own_plans) for day in sorted_files.days]
    drafts = [DayTables(source, day, place) for day, place in zip(sorted_files.days, homes, strict=True)]
    days = _describe_days(sorted_files, homes, drafts, own_plans)

    if is_one_day and campaign is None:
        plans = [_Drafted(PLAN_NAME, _whole_test(category, drafts[0]))]
    else:
        plans = [_day(category, day, place, home, campaign) for day, place in zip(drafts, homes, strict=True)]
        if campaign is None:
            plans.insert(0, _campaign(category, [relative(Path(day.folder), home) for day in days], own_plans))
    texts = {plan.name: render(_FOR_A_RULE if category else _FOR_THE_PASSES, plan.tables) for plan in plans}
    needs = _needs(plans, has_a_campaigns_plan=campaign is None and not is_one_day)
    offered = {path for day in drafts for path in day.corrections_offered}
    unused = [*found.unused, *sorted_files.unused, *(line for day in drafts for line in day.unused)]
    spare = [path for path in found.corrections if path not in offered]
    unused += [f"{path}: a table of band corrections. Name it for its microphone." for path in spare]
    assumed = [*sorted_files.assumed, *(line for day in drafts for line in day.assumed), *_same_dates(days)]
    return Draft(
        text=next(iter(texts.values()), ""),
        to_fill_in=[line for lines in needs.values() for line in lines],
        unused=unused,
        needs=needs,
        assumed=assumed + [f"{path}: offered as band corrections, by its name alone." for path in sorted(offered)],
        category=category,
        days=days,
        plans=texts,
    )


def _own_plans(folders: Sequence[Path], unused: list[str]) -> list[OwnPlan]:
    plans = []
    for own in map(read_own_plan, folders):
        if own.is_a_rehearsal:
            unused.append(f"{own.folder}: it is a rehearsal, whose runs are simulated.")
        else:
            plans.append(own)
    return plans


def _keep_new_days(files: Days, own_plans: Sequence[OwnPlan], campaign: Path) -> list[OwnPlan]:
    """Drop the dates that already have a plan beside a campaign's. Return the tests that it does not list yet."""
    listed = {path.parent.resolve() for path in listed_days(campaign) or ()}
    drafted = [day for day in files.days if (_home_of(day, campaign.parent, own_plans) / PLAN_NAME).exists()]
    files.days = [day for day in files.days if day not in drafted]
    files.unused += [f"The recordings of {day.date}: that day has a plan already." for day in drafted]
    new = [own for own in own_plans if own.folder.resolve() not in listed]
    if not files.days and not new:
        raise InputError(
            f"{campaign}: every date that was found has a plan already. For another session of such a date, "
            f"give it a folder of its own: noyse init {campaign.parent / 'NAME'} --from FOLDER --campaign {campaign}"
        )
    return new


def _agreed_category(category: Category | None, own_plans: Sequence[OwnPlan]) -> Category | None:
    """Without one, that of a day's own plan holds."""
    for own in own_plans:
        category = category or own.category
        if own.category not in (category, None):
            raise InputError(
                f"{own.folder}: its plan is for the category {own.category}, and this draft for {category}. "
                "Correct --category, or move that test out of the folder."
            )
    return category


def _home_of(day: DayFiles, home: Path, own_plans: Sequence[OwnPlan]) -> Path:
    place = home / (day.name or "undated")
    if any(own.folder.resolve() == place.resolve() for own in own_plans):
        return place.with_name(f"{place.name}-cards")
    return place


def _describe_days(
    files: Days, homes: Sequence[Path], drafts: Sequence[DayTables], own_plans: Sequence[OwnPlan]
) -> list[DraftedDay]:
    days = [
        DraftedDay(str(place), day.date, stations=tables.stations, sound_s=round(day.sound_s, 1))
        for day, place, tables in zip(files.days, homes, drafts, strict=True)
    ]
    for own in own_plans:
        date = "" if own.start_utc is None else iso(own.start_utc + files.zone_s)[:10]
        days.append(DraftedDay(str(own.folder), date, has_own_plan=True))
    return sorted(days, key=lambda day: (not day.date, day.date))


def _same_dates(days: Sequence[DraftedDay]) -> list[str]:
    live = {day.date: day for day in days if day.has_own_plan and day.date}
    return [
        f"{day.folder} and {live[day.date].folder} are of one date, and were taken as two days. "
        "If they hold the same flights, keep only one in `days`."
        for day in days
        if not day.has_own_plan and day.date in live
    ]


def _shared_tables(category: Category | None) -> list[Table]:
    if category is None:
        return [starter_keys.calibrator_table(Need.PASSES)]
    return [*starter_keys.aircraft_tables(category), starter_keys.calibrator_table(Need.MEAN)]


def _for_the_report(category: Category | None, of_a_day: bool) -> list[Table]:
    if category is None:
        return []
    return [*starter_keys.equipment_tables(), starter_keys.details_table(category, of_a_day=of_a_day)]


def _whole_test(category: Category | None, day: DayTables) -> list[Table]:
    top = Table("", [given("version", "1"), given("name", '"Noise test"'), *day.top])
    return [top, *_shared_tables(category), *day.tables, *_for_the_report(category, of_a_day=True)]


def _campaign(category: Category | None, days: list[str], own_plans: Sequence[OwnPlan]) -> _Drafted:
    top = [given("version", "1"), given("name", '"Noise test"'), given("days", quoted_list(days))]
    tables = [Table("", top), *_shared_tables(category), *_for_the_report(category, of_a_day=False)]
    with_an_aircraft = [own for own in own_plans if own.category]
    if with_an_aircraft:
        tables = with_values_of(with_an_aircraft[0], tables)
    return _Drafted(PLAN_NAME, tables)


def _day(category: Category | None, day: DayTables, place: Path, home: Path, campaign: Path | None) -> _Drafted:
    shares = given("campaign", quoted(campaign_from(place, campaign or home / PLAN_NAME)), "it has what the days share")
    tables = [Table("", [given("version", "1"), shares, *day.top]), *day.tables]
    if category:
        tables.append(starter_keys.details_table(category, shared=False))
    return _Drafted((place / PLAN_NAME).relative_to(home).as_posix(), tables)


def campaign_from(day: Path, plan: Path) -> str:
    """Return how the plan in a day's folder names its campaign's."""
    return relative(plan.parent if plan.name == PLAN_NAME else plan, day)


def _needs(plans: Sequence[_Drafted], has_a_campaigns_plan: bool) -> dict[str, list[str]]:
    """List the keys that wait, table by table. What several days lack is said once."""
    day_plans = [plan.name for plan in (plans[1:] if has_a_campaigns_plan else plans)]
    needs = {}
    for need in Need:
        files_of: dict[str, list[str]] = defaultdict(list)
        for plan in plans:
            for line in _lines(plan.tables, need):
                files_of[line].append(plan.name)
        lines = [_in_files(line, files, day_plans, len(plans)) for line, files in files_of.items()]
        if lines:
            needs[need.value] = lines
    return needs


def _in_files(line: str, files: list[str], day_plans: list[str], plans: int) -> str:
    if plans == 1:
        return line
    if len(files) > 1 and set(files) >= set(day_plans):
        return f"each day's {PLAN_NAME}: {line}"
    return f"{', '.join(files)}: {line}"


def _lines(tables: Sequence[Table], need: Need) -> list[str]:
    """Tables of one kind that lack the same keys share a line, in which each is called by its first key's value."""
    names_of: dict[tuple[str, str], list[str]] = defaultdict(list)
    for table in tables:
        keys = table.keys
        names = []
        if table.header.startswith("[["):
            names = [keys[0].value.strip('"')]
            keys = keys[1:]
        lacking = ", ".join(key.name for key in keys if key.need is need and not key.given)
        if lacking:
            names_of[table.header, lacking] += names
    return [_line(header, names, lacking) for (header, lacking), names in names_of.items()]


def _line(header: str, names: list[str], lacking: str) -> str:
    if not header:
        return f"{lacking} (at the top; none was found)"
    if len(names) > _MOST_NAMED:
        return f"{header} all {len(names)} of them, from {names[0]} on: {lacking}"
    if names:
        return f"{header} {', '.join(names)}: {lacking}"
    return f"{header} {lacking}"
