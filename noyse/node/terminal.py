"""The node's view in a terminal."""

import logging
import threading
from concurrent.futures import TimeoutError as NoAnswer

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from noyse.node.node import Node
from noyse.node.views import Json, Series, Views
from noyse.printable import plain
from sync.timescales import iso

_ROWS = 16
_STYLES = {"ok": "green", "unchecked": "yellow", "blocked": "bold red"}
log = logging.getLogger("noyse")


def _text(words: str, style: str = "") -> Text:
    return Text(plain(words), style)


def _number(value: float | None) -> str:
    return "–" if value is None or value != value else f"{value:.1f}"


def _latest(channel: Json) -> float | None:
    return None if channel["stale"] else next((value for value in reversed(channel["pnlt"]) if value == value), None)


def render(state: Json, results: Series) -> Group:
    """Return the checklist, the microphones, the last runs and the alarms."""
    checks = [
        _text(f"{item.state.upper():9} {item.name:12} {item.message}", _STYLES[item.state])
        for item in state["checklist"]
    ]
    channels = Table("Microphone", "PNLT", "Last 30 s", "Headroom", "State", box=None)
    for channel in state["channels"][:_ROWS]:
        recent = channel["pnlt"][-60::2]
        top = max((value for value in recent if value == value), default=0)
        curve = "".join(" " if value != value else "▁▂▃▄▅▆▇█"[max(7 - int((top - value) / 5), 0)] for value in recent)
        words = [
            word
            for word, on in (
                ("OVERLOAD", channel["overload"]),
                ("stale", channel["stale"]),
                ("uncalibrated", not channel["calibrated"]),
            )
            if on
        ]
        channels.add_row(
            _text(channel["name"]),
            _number(_latest(channel)),
            curve,
            _number(channel["headroom_db"]),
            " ".join(words) or "live",
        )
    table = Table("Run", state["metric"], "Adjusted", "Verdict", box=None)
    for run in results.runs[-6:]:
        table.add_row(
            _text(run.name),
            _number(run.measured),
            _number(run.adjusted),
            _text(run.verdict, "green" if run.counts else "yellow"),
        )
    new = [alarm for alarm in state["alarms"] if not alarm.acknowledged]
    alarms = [_text(f"ALARM {iso(alarm.utc)[11:19]} {alarm.message}", "bold red") for alarm in new[:5]]
    alarms += [_text(f"and {len(new) - 5} more", "red")] * (len(new) > 5)
    lines = _text(results.call[state["units"]], "bold"), _text(results.series.summary)
    return Group(_text(state["name"], "bold"), *checks, "", channels, "", table, *lines, *alarms)


def watch(node: Node, views: Views, console: Console, stop: threading.Event) -> None:
    """Redraw twice a second; where the output is not a terminal, log a line of levels every five."""
    with Live(console=console, auto_refresh=False) as screen:
        while not stop.wait(0.5 if console.is_terminal else 5.0):
            try:
                state, runs = node.inbox.ask(lambda: (views.state(), views.runs())).result(2)
            except NoAnswer:
                continue
            if console.is_terminal:
                screen.update(render(state, runs), refresh=True)
            elif any(not channel["stale"] for channel in state["channels"]):
                log.info(
                    "PNLT %s",
                    ", ".join(f"{each['name']} {_number(_latest(each))}" for each in state["channels"][:_ROWS]),
                )
