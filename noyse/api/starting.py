"""Before a test: starter files, and the check of a station."""

from pathlib import Path
from typing import TYPE_CHECKING

from noyse.api.common import PathName
from noyse.errors import InputError, explained
from noyse.formats.text import replacing

if TYPE_CHECKING:
    from noyse.recordings.survey import Draft
    from noyse.station.preflight import Trial

_STARTERS = Path(__file__).parent.parent / "starters"


def init(folder: PathName = ".", *, systemd: bool = False) -> list[Path]:
    """Write commented starter files, and return them. Nothing is overwritten."""
    from noyse.config.plan import details_to_fill_in

    texts = {
        Path(folder) / each.name: each.read_bytes().replace(b"DETAILS", details_to_fill_in().encode())
        for each in sorted(_STARTERS.glob("*.service" if systemd else "*.toml"))
    }
    for path in filter(Path.exists, texts):
        raise InputError(f"{path}: it exists, and was left alone. Choose another folder.")
    for path, text in texts.items():
        with replacing(path) as scratch:
            scratch.write_bytes(text)
    return list(texts)


def init_from(source: PathName, folder: PathName = ".") -> "Draft":
    """Write `test.toml` for the cards and logs under `source`. Return it, with what must still be filled in."""
    from noyse.recordings.survey import draft_plan

    path = Path(folder) / "test.toml"
    if path.exists():
        raise InputError(f"{path}: it exists, and was left alone. Choose another folder.")
    with explained():
        draft = draft_plan(Path(source), Path(folder))
    with replacing(path) as scratch:
        scratch.write_text(draft.text, encoding="utf-8")
    return draft


def check_station(config: PathName) -> "list[Trial]":
    """Try a station's devices, ports, disk, clock and link."""
    from noyse.config.station import Station
    from noyse.config.toml import load
    from noyse.station.preflight import preflight

    settings = load(Path(config), Station)
    return preflight(settings, settings.folder(Path(config)))
