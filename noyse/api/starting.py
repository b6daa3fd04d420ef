"""Before a test: starter files, and the check of a station."""

from pathlib import Path
from typing import TYPE_CHECKING

from noyse.api.common import PathName
from noyse.errors import explained

if TYPE_CHECKING:
    from noyse.recordings.survey import Draft
    from noyse.station.preflight import Trial

_STARTERS = Path(__file__).parent.parent / "starters"


def init(folder: PathName = ".", *, systemd: bool = False) -> list[Path]:
    """Write commented starter files, and return them. Nothing is overwritten."""
    from noyse.config.plan import details_to_fill_in
    from noyse.store.outputs import Destination, writing

    starters = sorted(_STARTERS.glob("*.service" if systemd else "*.toml"))
    names = [starter.name for starter in starters]
    details = details_to_fill_in().encode()
    with writing(Destination(Path(folder)), names) as scratch:
        for starter in starters:
            (scratch / starter.name).write_bytes(starter.read_bytes().replace(b"DETAILS", details))
    return [Path(folder) / name for name in names]


def init_from(source: PathName, folder: PathName = ".") -> "Draft":
    """Write `test.toml` for the cards and logs under `source`. Return it, with what must still be filled in."""
    from noyse.recordings.survey import draft_plan
    from noyse.store.outputs import Destination, writing

    with writing(Destination(Path(folder)), ["test.toml"]) as scratch:
        with explained():
            draft = draft_plan(Path(source), Path(folder))
        (scratch / "test.toml").write_text(draft.text, encoding="utf-8")
    return draft


def check_station(config: PathName) -> "list[Trial]":
    """Try a station's devices, ports, disk, clock and link."""
    from noyse.config.station import Station
    from noyse.config.toml import load
    from noyse.station.preflight import preflight

    settings = load(Path(config), Station)
    return preflight(settings, settings.folder(Path(config)))
