"""The node's view in a terminal."""

import logging
import math
import threading
from concurrent.futures import TimeoutError as NoAnswer

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from noyse.node.node import Node
from noyse.node.state import ChannelState, Series, State
from noyse.node.views import Views
from noyse.printable import plain
from sync.timescales import iso

_ROWS = 16
_LAST_RUNS = 6
_MOST_ALARMS = 5
_BARS = "▁▂▃▄▅▆▇█"
_STYLES = {"ok": "green", "unchecked": "yellow", "blocked": "bold red"}
log = logging.getLogger("noyse")


def _text(words: str, style: str = "") -> Text:
    return Text(plain(words), style)


def _number(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.1f}"


def _level_name(state: State) -> str:
    return "LA" if any(channel.la_history for channel in state.channels) else "PNLT"


def _history(channel: ChannelState) -> list[float]:
    """The last minute of the level that the test is judged by."""
    return channel.la_history or channel.pnlt


def _latest(channel: ChannelState) -> float | None:
    if channel.stale:
        return None
    return next((value for value in reversed(_history(channel)) if not math.isnan(value)), None)


def _curve(levels: list[float]) -> str:
    """A bar for each second of the last 30, with 5 dB to a step."""
    recent = levels[-60::2]
    top = max((value for value in recent if not math.isnan(value)), default=0)
    return "".join(" " if math.isnan(value) else _BARS[max(7 - int((top - value) / 5), 0)] for value in recent)


def _condition(channel: ChannelState) -> str:
    words = []
    if channel.overload:
        words.append("OVERLOAD")
    if channel.stale:
        words.append("stale")
    if not channel.calibrated:
        words.append("uncalibrated")
    return " ".join(words) or "live"


def _microphones(state: State) -> Table:
    table = Table("Microphone", _level_name(state), "Last 30 s", "Headroom", "State", box=None)
    for channel in state.channels[:_ROWS]:
        table.add_row(
            _text(channel.name),
            _number(_latest(channel)),
            _curve(_history(channel)),
            _number(channel.headroom_db),
            _condition(channel),
        )
    return table


def _last_runs(state: State, results: Series) -> Table:
    table = Table("Run", state.metric, "Adjusted", "Verdict", box=None)
    from_tables_first = sorted(results.runs, key=lambda run: run.utc is not None)
    for run in from_tables_first[-_LAST_RUNS:]:
        verdict = _text(run.verdict, "green" if run.counts and not run.doubtful else "yellow")
        table.add_row(_text(run.title), _number(run.measured), _number(run.adjusted), verdict)
    return table


def _alarms(state: State) -> list[Text]:
    new = [alarm for alarm in state.alarms if not alarm.acknowledged]
    lines = [_text(f"ALARM {iso(alarm.utc)[11:19]} {alarm.message}", "bold red") for alarm in new[:_MOST_ALARMS]]
    if len(new) > _MOST_ALARMS:
        lines.append(_text(f"and {len(new) - _MOST_ALARMS} more", "red"))
    return lines


def render(state: State, results: Series) -> Group:
    """Return the checklist, the microphones, the last runs and the alarms."""
    checks = [
        _text(f"{item.state.upper():9} {item.name:12} {item.message}", _STYLES[item.state]) for item in state.checklist
    ]
    return Group(
        _text(state.name, "bold"),
        *checks,
        "",
        _microphones(state),
        "",
        _last_runs(state, results),
        _text(results.call[state.units], "bold"),
        _text(results.series.summary),
        *_alarms(state),
    )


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
            elif any(not channel.stale for channel in state.channels):
                levels = (f"{channel.name} {_number(_latest(channel))}" for channel in state.channels[:_ROWS])
                log.info("%s %s", _level_name(state), ", ".join(levels))
