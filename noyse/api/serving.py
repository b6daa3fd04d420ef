"""The node and the monitor. Each runs until its `stop` event is set."""

import contextlib
import functools
import logging
import threading
import time
from pathlib import Path

import msgspec
from rich.console import Console

from noyse.api.common import PathName, Places, paths_of
from noyse.day.campaign_plans import day_at, find_days, find_plan, read_plan, refuse_unlike
from noyse.day.loaded_plan import LoadedPlan, load_day, load_plan
from noyse.day.recorded import is_recorded
from noyse.errors import InputError
from noyse.monitor.client import call
from noyse.monitor.server import serving
from noyse.node import terminal
from noyse.node.node import Node
from noyse.node.views import Views
from noyse.store.journal import is_writable

log = logging.getLogger("noyse")


def run_node(place: PathName, stop: threading.Event, earlier: Places = ()) -> None:
    """Journal the stations' records, judge each run as it ends, and serve the monitor.

    The verdict counts the `earlier` days too, and those of the campaign whose plan lists this day.
    """
    loaded = load_plan(find_plan(Path(place)))
    _serve(loaded, paths_of(earlier), stop, listening=True)


def run_monitor(place: Places, stop: threading.Event, address: str = "127.0.0.1:8750") -> None:
    """Serve the page of a recorded test, or of several days as one campaign."""
    days = find_days(paths_of(place))
    refuse_unlike(days)
    # The node's own day is the last that can take an action, since the page's controls go by that one.
    last_first = days[::-1]
    for day in sorted(last_first, key=lambda day: not is_writable(day.path.parent)):
        loaded = load_day(day)
        if is_recorded(loaded):
            _serve(loaded, paths_of(place), stop, listening=False, address=address)
            return
    raise InputError(
        f"{days[-1].path.parent}: nothing has been recorded here. Run `noyse node` for a live test. "
        "For a test that has only tables, `noyse certify --report` shows each run."
    )


def _serve(
    loaded: LoadedPlan, other_days: list[Path], stop: threading.Event, listening: bool, address: str | None = None
) -> None:
    settings = msgspec.structs.replace(loaded.plan.node, monitor=address or loaded.plan.node.monitor)
    with contextlib.ExitStack() as stack:
        node = Node(loaded, stack, listening, other_days)
        views = Views(node)
        if settings.monitor:
            url = stack.enter_context(serving(node, views, settings))
            log.info("The monitor is at %s", url)
        if listening:
            log.info("Stations can join at %s", settings.listen)
            screen = threading.Thread(target=terminal.watch, args=(node, views, Console(), stop), daemon=True)
            screen.start()
            stack.callback(screen.join, 3)
            stack.callback(stop.set)
        node.run(stop)


def fetch(place: PathName) -> None:
    """Have the running node fetch all that its stations have recorded so far, and wait for it."""
    settings = read_plan(day_at(find_plan(Path(place)))).plan.node
    ask = functools.partial(call, settings.monitor, token=settings.token, certificate=settings.certificate)
    try:
        ask("/api/actions", {"do": "fetch"})
        waiting = None
        state = ask("/api/state")
        while state["files_to_fetch"]:
            if state["files_to_fetch"] != waiting:
                waiting = state["files_to_fetch"]
                log.info("%d files to go", waiting)
            time.sleep(0.5)
            state = ask("/api/state")
    except OSError:
        raise InputError(f"{settings.monitor}: no node answers there. Start `noyse node` first.") from None
    for alarm in state["alarms"]:
        if alarm["id"] == "fetch":
            raise InputError(f"{alarm['message']} Copy that station's folder by hand.")
