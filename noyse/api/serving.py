"""The node and the monitor. Each runs until its `stop` event is set."""

import contextlib
import functools
import logging
import threading
import time
from pathlib import Path

import msgspec
from rich.console import Console

from noyse.api.common import PathName
from noyse.config.plan import Plan
from noyse.config.toml import load
from noyse.day.campaign_plans import find_plan
from noyse.day.loaded_plan import load_plan
from noyse.day.recorded import is_recorded
from noyse.errors import InputError
from noyse.monitor.client import call
from noyse.monitor.server import serving
from noyse.node import terminal
from noyse.node.node import Node
from noyse.node.views import Views

log = logging.getLogger("noyse")


def run_node(place: PathName, stop: threading.Event) -> None:
    """Journal the stations' records, judge each run as it ends, and serve the monitor."""
    _serve(Path(place), stop, listening=True)


def run_monitor(place: PathName, stop: threading.Event, address: str = "127.0.0.1:8750") -> None:
    """Serve a recorded test's page."""
    _serve(Path(place), stop, listening=False, address=address)


def _serve(place: Path, stop: threading.Event, listening: bool, address: str | None = None) -> None:
    loaded = load_plan(find_plan(place))
    if not listening and not is_recorded(loaded):
        raise InputError(
            f"{loaded.folder}: nothing has been recorded here. Run `noyse node` for a live test. "
            "For a test that has only tables, `noyse certify --report` shows each run."
        )
    settings = msgspec.structs.replace(loaded.plan.node, monitor=address or loaded.plan.node.monitor)
    with contextlib.ExitStack() as stack:
        node = Node(loaded, stack, listening)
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
    settings = load(find_plan(Path(place)), Plan).node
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
