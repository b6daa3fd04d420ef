"""`noyse init`."""

from pathlib import Path
from typing import Annotated

import typer

import noyse
from noyse.cli import output


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("."),
    systemd: Annotated[
        bool, typer.Option("--systemd", help="Write units that start a station and a node at boot, instead.")
    ] = False,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FOLDER", help="Draft the plan from a folder of cards and logs.")
    ] = None,
    json: output.Json = False,
) -> None:
    """Write commented starter files, station.toml and test.toml. Nothing is overwritten.

    Example: noyse init test-day/
    """
    lists = {}
    if source:
        draft = noyse.init_from(source, folder)
        paths = [folder / "test.toml"]
        lists = {"to_fill_in": draft.to_fill_in, "unused": draft.unused}
    else:
        paths = noyse.init(folder, systemd=systemd)
    if json:
        output.print_json({"files": list(map(str, paths))} | lists)
        return
    for path in paths:
        print(f"Wrote {path}")
    for key, title in (("unused", "Not used:"), ("to_fill_in", "Still to fill in:")):
        if lists.get(key):
            print("\n  ".join([title, *lists[key]]))
