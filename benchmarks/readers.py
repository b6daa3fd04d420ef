"""The readers' time and memory at a day's log and at ten times that."""

import datetime
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from analysis.bands import NOMINAL_HZ

DAY = 8 * 3600
_CHILD = (
    "import sys, time, resource, noyse; noyse.inspect; size = lambda: resource.getrusage(0).ru_maxrss / 1024; "
    "before, start = size(), time.process_time(); noyse.inspect(sys.argv[1]); "
    "print(time.process_time() - start, size() - before)"
)


def moments(rows: int) -> Iterator[datetime.datetime]:
    return (datetime.datetime(2026, 5, 14) + datetime.timedelta(seconds=k) for k in range(rows))


def levels(k: int) -> str:
    return ",".join(f"{50 + (k * 7 + band * 13) % 300 / 10:.1f}" for band in range(24))


LOGS = {
    "Spectra": ("time," + ",".join(f"LZeq {hz}" for hz in NOMINAL_HZ), lambda k, t: f"{t},{levels(k)}", ""),
    "G1000": (
        "Lcl Date,Lcl Time,UTCOfst,Latitude,Longitude,AltMSL,IAS",
        lambda k, t: f"{t:%F,%T},+02:00,{47 + k / 1e7},8.1,1700,90",
        "",
    ),
    "TOA5": ('"TOA5","a"\nTIMESTAMP,AirTC,RH\nTS,Deg C,%', lambda k, t: f"{t},{20 + k % 50 / 10},60", ""),
    "IGC": ("AXXX\nHFDTE140526", lambda k, t: f"B{t:%H%M%S}4730120N00815240EA0050000518", ""),
    "RTKLIB": ("%  GPST latitude(deg)", lambda k, t: f"{t:%Y/%m/%d %T} {47 + k / 1e7} 8.1 500 1 11 0.1 0.1 0.1", ""),
    "KML": (
        "<kml><Placemark><Track>",
        lambda k, t: f"<when>{t:%FT%TZ}</when><coord>8 47 518</coord>",
        "</Track></Placemark></kml>",
    ),
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, (head, line, tail) in LOGS.items():
            found, path = [], Path(folder) / name
            for rows in (DAY, 10 * DAY):
                path.write_text("\n".join([head, *(line(k, t) for k, t in enumerate(moments(rows))), tail]))
                found.append(list(map(float, subprocess.check_output([sys.executable, "-c", _CHILD, path]).split())))
            (time_s, size), (longer_s, larger) = found
            print(
                f"{name}: a day in {time_s:.2f} s; ten take {longer_s / time_s:.1f} times as long, "
                f"and {larger:.0f} MB against {size:.0f}"
            )
