"""A folder full of a user's own files, with awkward names."""

import os

STEMS = ("report", "runs", "1", "flyover", "a b", "[x]", "-r", "Ünï 飞", "*", "x.y", "$(true)", "%s", "it's")
USERS_NAMES = (
    *(f"STEM{ending}" for ending in (".html", ".csv", ".json", ".png", ".CSV", ".csv.part", ".html.tmp", "-data")),
    *("STEM-data/series.csv", "STEM-data/run-001/run-measured.csv", "STEM-data/run-009/photo.jpg", ".STEM.csv"),
    *("1.csv", "1-event-1.png", "1-event-7.png", "1-event-1-corrected.csv", "run-001", "run-001/curves.csv"),
    *("run-001/centre.mic-inputs.csv", "run-002/mine.csv", "flyover.wav", "ambient.wav", "response.wav", "site.wav"),
    *("test.toml", "station.toml", "noyse-node.service", "flat.csv", "aloft.csv", "scenario.toml", "tracker.csv"),
    *("weather.nmea", "journal.sqlite", "recordings.sqlite", "light-helicopter.toml", "logs/node.log", "started"),
    *("node/node.key", "node/centre.key", "centre/node.key", "centre/centre.key_secret", "monitor.crt", "monitor.pem"),
    *(".noyse-outputs", ".probe", "starting", "track.gpx"),
)


def contents(folder):
    """Each file's bytes, and where each link leads."""
    found = {}
    for path in folder.rglob("*"):
        if path.is_symlink():
            found[path] = os.readlink(path)
        elif path.is_file():
            found[path] = path.read_bytes()
    return found


def strew(folder, names, rng):
    """Put a user's files there: text, bytes, tables like ours, and links to files elsewhere."""
    for number, name in enumerate(names):
        path = folder / "work" / name
        if os.path.lexists(path) or any(each.is_file() for each in path.parents):
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        data = rng.choice([b"my notes\n", rng.randbytes(300), b"time_s,pnlt\n0,80\n", b'{"version":1}', b"name\n"])
        if rng.random() < 0.2:
            path.symlink_to(folder / f"elsewhere-{number}")
        path.write_bytes(data)
