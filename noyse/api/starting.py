"""Before a test: starter files, a draft for a folder of cards, and the check of a station."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

from noyse.api.common import PathName
from noyse.errors import InputError, explained

if TYPE_CHECKING:
    from analysis.aircraft import Category
    from noyse.day.drafting.draft import Draft
    from noyse.station.preflight import Trial

_UNITS = Path(__file__).parent.parent / "starters"


def init(
    folder: PathName = ".",
    *,
    systemd: bool = False,
    category: str | None = None,
    campaign: PathName | None = None,
    rehearse: bool = False,
) -> list[Path]:
    """Write commented starter files for a live test, a jet's by default, and return them. Nothing is overwritten.

    With a `campaign`, the plan is one more day of that. With `rehearse`, the files are joined to simulated hardware.
    """
    from noyse.config.starter import starter_files
    from noyse.day.drafting.draft import campaign_from

    home = Path(folder)
    if systemd:
        if category or campaign or rehearse:
            raise InputError("--systemd writes only units, which are the same for every test. Give it alone.")
        return _write(home, {unit.name: unit.read_text("utf-8") for unit in sorted(_UNITS.glob("*.service"))})
    if rehearse and campaign is not None:
        raise InputError("a rehearsal's runs are simulated, so it is no day of a campaign. Leave --campaign out.")
    plan, agreed = _campaign_and_category(campaign, category)
    if rehearse:
        return _write(home, _rehearsal(home, agreed or "jet"))
    if plan and home.resolve() == plan.parent.resolve():
        raise InputError(f"{home}: it is the campaign's own folder. Give the day its own, like {home / 'day-2'}.")
    if plan and agreed is None:
        raise InputError(f"{plan}: it names no aircraft, and a live day is judged by a rule. Add [aircraft] to it.")
    return _write(home, starter_files(agreed or "jet", campaign_from(home, plan) if plan else None))


def init_from(
    source: PathName, folder: PathName = ".", *, category: str | None = None, campaign: PathName | None = None
) -> "Draft":
    """Write `test.toml` for the cards and logs under `source`. Return it, with what must still be filled in.

    Several dates give a campaign, with a plan for each. With no `category`, the plan is for the passes alone.
    With a `campaign`, only days are written. In that campaign's own folder, each new date gets a folder.
    """
    from noyse.day.drafting.draft import draft_plans
    from noyse.store.outputs import Destination, check_free

    home = Path(folder)
    plan, agreed = _campaign_and_category(campaign, category)
    if plan is None:
        check_free(Destination(home), ["test.toml"])
    with explained():
        draft = draft_plans(Path(source), home, agreed, plan)
    _write(home, draft.plans)
    return draft


def days_to_list(campaign: PathName, folders: list[Path]) -> tuple[Path, str]:
    """Return a campaign's plan, and its `days` line with some folders added."""
    from noyse.config.plan import Plan
    from noyse.config.starter_text import quoted_list
    from noyse.config.toml import read_document
    from noyse.day.campaign_plans import find_plan
    from noyse.day.drafting.day_tables import relative

    plan = find_plan(Path(campaign))
    days = read_document(plan, Plan)["days"]
    listed = {(plan.parent / day).resolve() for day in days}
    added = [relative(folder, plan.parent) for folder in folders if folder.resolve() not in listed]
    return plan, f"days = {quoted_list([*days, *added])}"


def _write(home: Path, texts: dict[str, str]) -> list[Path]:
    from noyse.store.outputs import Destination, writing

    with writing(Destination(home), texts) as scratch:
        for name, text in texts.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_text(text, encoding="utf-8")
    return [home / name for name in texts]


def _campaign_and_category(campaign: PathName | None, category: str | None) -> "tuple[Path | None, Category | None]":
    """Return a campaign's plan, if one is given, and the category that it and the user agree on."""
    from noyse.config.plan import Plan
    from noyse.config.starter_keys import category_named
    from noyse.config.toml import convert, read_document
    from noyse.day.campaign_plans import find_plan

    named = None if category is None else category_named(category)
    if campaign is None:
        return None, named
    path = find_plan(Path(campaign))
    document = read_document(path, Plan)
    if "days" not in document:
        raise InputError(
            f"{path}: it is one day's plan, and lists no days. Start the new day in a folder of its own, without "
            "--campaign, and give both folders to `noyse certify`. See docs/campaigns.md."
        )
    own = convert(document, Plan, path).aircraft.category if "aircraft" in document else None
    if named not in (own, None):
        raise InputError(f"--category: {path} is for {own or 'the passes alone'}, and so are its days. Leave it out.")
    return path, own


def _rehearsal(home: Path, category: "Category") -> dict[str, str]:
    from noyse.config.plan import PLAN_NAME, Plan
    from noyse.config.starter import SCENARIO_NAME, starter_files
    from noyse.config.toml import convert
    from noyse.simulation.rehearsal import rehearsal_day
    from noyse.simulation.rig import toml_text

    if home.is_dir() and any(home.iterdir()):
        raise InputError(f"{home}: it is not empty, and simulated runs could pass for real ones. Choose a new folder.")
    files = starter_files(category, rehearse=True)
    plan = convert(tomllib.loads(files[PLAN_NAME]), Plan, home / PLAN_NAME)
    return files | {SCENARIO_NAME: toml_text(rehearsal_day(plan))}


def check_station(config: PathName) -> "list[Trial]":
    """Try a station's devices, ports, disk, clock and link."""
    from noyse.config.station import Station
    from noyse.config.toml import load
    from noyse.station.preflight import preflight

    settings = load(Path(config), Station)
    return preflight(settings, settings.folder(Path(config)))
