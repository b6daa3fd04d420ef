"""A simulated day that goes straight into a journal."""

import contextlib
import shutil
import sqlite3
import time

from msgspec.structs import replace

import noyse
from hardware_sim.card import Card
from hardware_sim.scenario import Scenario
from harness.once import folder_of
from noyse.day.campaign_plans import day_at, find_plan
from noyse.day.day import Day
from noyse.day.loaded_plan import load_plan
from noyse.day.recorded import entries, open_day
from noyse.node.node import Node
from noyse.simulation.demo import demo_plan, demo_scenario
from noyse.simulation.offline import record_day
from noyse.simulation.rig import write_toml
from noyse.store import messages
from noyse.store.journal import NODE, Entry, Journal
from noyse.store.messages import Action, Record, TakeEnd

START = Scenario().start_utc
OVERHEAD_S = 51


def store_untied(folder, action):
    """Store an action of version 1, which has only its times."""
    with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
        seq = journal.stored_up_to(NODE, "actions") + 1
        journal.store([Entry(NODE, "actions", seq, action, messages.encode(action))])


class Trial:
    """A helicopter's flyover of one microphone, between two calibrations."""

    def __init__(self, folder, seed=1, runs=1):
        folder.mkdir(exist_ok=True)
        self.folder, self.plan = folder, demo_plan(folder)
        del self.plan["microphones"][1:]
        self.scenario = demo_scenario(folder, self.plan, runs, seed, 32000)

    def loaded(self):
        write_toml(self.folder / "test.toml", self.plan)
        return load_plan(self.folder / "test.toml")

    def change(self, cues=(), air=None, flight=None, microphone=None):
        old, (site,) = self.scenario, self.scenario.sites
        site = replace(site, microphones=(replace(site.microphones[0], **microphone or {}),))
        flights = tuple(replace(each, **flight or {}) for each in old.flights)
        self.scenario = replace(
            old, cues=old.cues + cues, air=replace(old.air, **air or {}), flights=flights, sites=(site,)
        )
        return self

    def record(self, audio=False):
        """Put the day's journal into the folder, and its raw audio if asked. Like days are simulated only once."""
        loaded = self.loaded()

        def fill(folder):
            record_day(self.scenario, replace(loaded, place=day_at(folder / loaded.path.name)), audio)

        assert not (self.folder / "journal.sqlite").exists(), "record a day before acting on it"
        shutil.copytree(folder_of((self.scenario, self.plan, audio), fill), self.folder, dirs_exist_ok=True)
        return self

    def act(self, do, at_s=100, **fields):
        store_untied(self.folder, Action(do, START + at_s, **fields))
        return self

    def runs(self, audit=None):
        with open_day(self.loaded(), audit) as day:
            return day.runs

    def entries(self):
        with contextlib.closing(Journal(self.folder / "journal.sqlite")) as journal:
            return list(entries(journal))

    def truth(self):
        site = replace(self.scenario.sites[0], pulse=False)
        samples = Card(self.scenario, site, ideal=True).samples()
        return noyse.analyse(samples, 32000, site.microphones[0].full_scale, helicopter=True)[0].events[0]


@contextlib.contextmanager
def monitor_of(folder):
    """Yield the node that `noyse monitor` runs, with every run judged."""
    with contextlib.ExitStack() as stack:
        node = Node(load_plan(find_plan(folder)), stack, listening=False)
        node.day.settle()
        yield node


def run_on_show(node, number):
    """A run of the node's own day, as its page is given it."""
    return node.standing.with_run(number, lambda run: run).result()


def settle(node, within_s=120):
    """Turn a node's loop until its verdict has caught up with its journal."""
    deadline_s = time.monotonic() + within_s
    node.turn()
    while not node.settled:
        assert time.monotonic() < deadline_s, "the node never settled"
        node.turn()


def decide(folder, do, run=None, **fields):
    """Enter an action as the monitor's page does, on a run by its number."""
    with monitor_of(folder) as node:
        if run:
            fields |= {"site": node.day.runs[run - 1].site, "run_utc": node.day.runs[run - 1].utc}
        node.act(Action(do, **fields))


def rewrite(folder, topic, change, at=None):
    """Change the stored messages of a topic, or only the one nearest to a time."""
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as db, db:
        query = "SELECT rowid, body FROM messages WHERE topic = ? ORDER BY abs(at - ?) LIMIT ?"
        for row, body in db.execute(query, (topic, at or 0, 1 if at else -1)).fetchall():
            changed = messages.encode(change(messages.decode(body)))
            db.execute("UPDATE messages SET body = ? WHERE rowid = ?", (changed, row))


def with_parameter(name, value):
    return lambda each: replace(each, fix=replace(each.fix, parameters=each.fix.parameters | {name: value}))


@contextlib.contextmanager
def live(trial, until_s):
    """The day as a node has it when each station's records have come up to its time."""
    with contextlib.closing(Journal(trial.folder / f"live{len(list(trial.folder.iterdir()))}.sqlite")) as journal:
        journal.store(
            each
            for each in trial.entries()
            if not isinstance(each.message, TakeEnd)
            and not (isinstance(each.message, Record) and each.message.utc > START + until_s[each.station])
        )
        day = Day(trial.loaded(), journal)
        day.settle()
        yield day
