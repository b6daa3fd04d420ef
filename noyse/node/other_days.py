"""The other days of a node's campaign, judged on a thread of their own. No trouble with one stops the recording."""

import contextlib
import logging
import operator
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from analysis.codes import Code
from analysis.findings import Finding
from noyse.certification.campaign import JudgedDay
from noyse.certification.left_out import days_left_out, nothing_recorded
from noyse.certification.opened_day import OpenedDay, open_and_judge
from noyse.config.campaign import differences
from noyse.day.campaign_plans import DayPlace, days_beside
from noyse.day.day_digest import journal_lengths
from noyse.day.loaded_plan import LoadedPlan, load_day
from noyse.errors import InputError, describe_fault
from noyse.node import acting
from noyse.node.folder import read_only, store_action, take_over_folder
from noyse.node.planwatch import changed_at, watched_files
from noyse.node.shown_run import ShownDay
from noyse.store.journal import is_writable, new_id
from noyse.store.messages import Action

T = TypeVar("T")

_LOOK_EACH_S = 2.0
_MOST_SHARE = 0.1
"""Of the time, for judging days again. One that is being recorded elsewhere never stops changing."""
_STILL_READING = Finding(Code.WAITING, "error", "A36.5.4.2", "The campaign's other days are still being read.")
log = logging.getLogger("noyse")


class Others(NamedTuple):
    """The other days as they last stood. `obstacles` say why any is missing."""

    days: tuple[JudgedDay, ...] = ()
    notices: tuple[Finding, ...] = ()
    obstacles: tuple[Finding, ...] = ()

    @property
    def are_read(self) -> bool:
        return _STILL_READING not in self.obstacles


class _Held:
    """One day, open for as long as its files stay the same."""

    def __init__(self, place: DayPlace) -> None:
        self.stack = contextlib.ExitStack()
        self.place = place
        self._journals = journal_lengths(place.path.parent)
        self.loaded = load_day(place)
        self._files = {path: changed_at(path) for path in watched_files(self.loaded)}
        self.opened = self.stack.enter_context(open_and_judge(self.loaded, remember=True))

    def has_changed(self) -> bool:
        if any(changed_at(path) != before for path, before in self._files.items()):
            return True
        return journal_lengths(self.loaded.folder) != self._journals


class OtherDays:
    """Any thread may read `now`. A day is judged again only when one of its own files has changed."""

    def __init__(self, own: LoadedPlan, given: Sequence[Path], is_live: bool, wake: Callable[[], None]) -> None:
        """The days are those of the `given` folders or plans. A live day's own campaign adds its days."""
        self._is_live = is_live
        self._given = given
        self._wake = wake
        self._held: dict[Path, _Held] = {}
        self._thread = ThreadPoolExecutor(1, "other-days")
        self._stopping = threading.Event()
        self._own = own
        self.now = Others(obstacles=(_STILL_READING,) if self.places or own.campaigns else ())
        threading.Thread(target=self._watch, name="campaign", daemon=True).start()

    @property
    def places(self) -> list[Path]:
        """What `certify` needs besides the node's own day."""
        of_its_own = self._own.campaigns if self._is_live else []
        own = self._own.path.resolve()
        return [place for place in (*of_its_own, *self._given) if place.resolve() not in (own, own.parent)]

    def follow(self, own: LoadedPlan) -> None:
        """Take up a change in the plan of the node's own day."""
        self._own = own
        self._thread.submit(self._refresh)

    def close(self) -> None:
        self._stopping.set()
        self._thread.submit(self._keep_only, set())
        self._thread.shutdown(wait=False)

    def ask(self, day: JudgedDay, call: Callable[[ShownDay], T]) -> Future[T]:
        """Make a call on the thread that has a day open."""

        def answer() -> T:
            opened = self._opened(day.name)
            if opened.judged is not day:
                raise InputError(f"{day.name} has just changed. Open the run again.")
            contents = opened.day.contents if opened.day else None
            groups = opened.day.groups if opened.day else []
            return call(ShownDay(day.loaded.plan.rules, contents, groups, opened.tables, opened.uncompared))

        return self._thread.submit(answer)

    def act(self, name: str, action: Action) -> Future[None]:
        """Store an action in another day's journal, and judge that day again."""
        return self._thread.submit(self._act, name, action)

    def _act(self, name: str, action: Action) -> None:
        opened = self._opened(name)
        if opened.day is None:
            raise InputError(f"{name} has only runs from tables. Enter that under [[runs]] in its plan.")
        if action.do in ("fetch", "acknowledge"):
            raise InputError(f"'{action.do}' is for the day that is being recorded. Send it without a day.")
        if not is_writable(opened.loaded.folder):
            raise read_only(opened.loaded.folder)
        end_utc = max((scanner.last_utc for scanner in opened.day.contents.scanners.values()), default=0.0)
        action = acting.complete(opened.day, lambda: opened.judged.results.runs, action, end_utc, time.time())
        with contextlib.ExitStack() as stack:
            journal = take_over_folder(opened.loaded, stack, listening=False)
            store_action(journal, f"{new_id(time.time())}-actions", 1, action)
        self._thread.submit(self._refresh)

    def _opened(self, name: str) -> OpenedDay:
        for held in self._held.values():
            if held.opened and held.opened.name == name:
                return held.opened
        raise InputError(f"There is no day '{name}'. Reload the list of runs.")

    def _watch(self) -> None:
        pause_s = 0.0
        while not self._stopping.wait(pause_s):
            started_s = time.monotonic()
            with contextlib.suppress(RuntimeError):  # The node has just closed.
                self._thread.submit(self._refresh).result()
            was_first = pause_s == 0
            pause_s = _LOOK_EACH_S if was_first else max(_LOOK_EACH_S, (time.monotonic() - started_s) / _MOST_SHARE)

    def _refresh(self) -> None:
        try:
            others = self._judge_all()
        except Exception as error:
            others = Others(obstacles=(_left_out("The campaign's other days are", error),))
        is_same = len(others.days) == len(self.now.days) and all(map(operator.is_, others.days, self.now.days))
        if is_same and (others.notices, others.obstacles) == (self.now.notices, self.now.obstacles):
            return
        for obstacle in set(others.obstacles).difference(self.now.obstacles):
            log.error("%s", obstacle.message)
        self.now = others
        self._wake()

    def _judge_all(self) -> Others:
        own = self._own
        places, errors = days_beside(own.place, self.places)
        self._keep_only({place.path for place in places})
        obstacles = [_left_out("A day is", error) for error in errors]
        notices = days_left_out([own.place, *places]) if own.campaigns or places else []
        days: list[JudgedDay] = []
        for place in places:
            if self._stopping.is_set():
                return self.now
            try:
                held = self._hold(place)
                for other in (own, *(day.loaded for day in days)):
                    _refuse_if_unlike(other, held.loaded)
            except Exception as error:
                obstacles.append(_left_out(f"{place.name} is", error))
                continue
            if held.opened:
                days.append(held.opened.judged)
            else:
                notices.append(nothing_recorded(place.name))
        return Others(tuple(days), tuple(notices), tuple(obstacles))

    def _hold(self, place: DayPlace) -> _Held:
        held = self._held.get(place.path)
        if held is None or held.place != place or held.has_changed():
            self._keep_only(set(self._held) - {place.path})
            held = self._held[place.path] = _Held(place)
        return held

    def _keep_only(self, paths: set[Path]) -> None:
        for path in set(self._held) - paths:
            self._held.pop(path).stack.close()


def _refuse_if_unlike(first: LoadedPlan, second: LoadedPlan) -> None:
    if found := differences(first.plan, second.plan, (first.day, second.day)):
        raise InputError(f"{'; '.join(found)}. Make them agree.")


def _left_out(what: str, error: Exception) -> Finding:
    message = f"{what} left out of the means and of the runs to go. {describe_fault(error)}"
    return Finding(Code.DAY, "error", "A36.5.4.2", message)
