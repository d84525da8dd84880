"""The daemon's core with no network: messages go in by hand, and the test holds the clocks."""

import itertools
import json
from contextlib import contextmanager

from adapters.mqtt import Router
from adapters.mqtt.connection import Message
from adapters.scratch import scratch_folder
from adapters.store import Store, TurbineTables
from bladetwin.daemon.accounts import accounts_job
from bladetwin.daemon.commands import carry_out
from bladetwin.daemon.core import Core
from bladetwin.daemon.fleet import Fleet, FleetMember
from bladetwin.daemon.recovery import with_recovery
from bladetwin.daemon.scheduler import Scheduler
from bladetwin.settings import load_settings
from replay.accounts import recorded_work
from tests.support.data import NREL, STEADY

NOW_S = 1_800_000_000

# The promises' tests are never edited, and reach into the daemon under these names.
Store.shelf, TurbineTables.diary = Store.turbine_tables, TurbineTables.daily_history
Fleet.units, FleetMember.record = property(lambda fleet: fleet.members), FleetMember.journal


def sample(at_s, **signals):
    """`at_s` counts from NOW_S."""
    return {"time": NOW_S + at_s, **STEADY, **signals}


class Rig:
    def __init__(self, folder, settings=""):
        (folder / "twin.toml").write_text(settings if "[turbine" in settings else settings + "\n" + NREL)
        self.settings, self._packet_ids, self.at_s = load_settings(folder / "twin.toml"), itertools.count(1), 0
        self.clock_error_s = 0

    @property
    def now_us(self):
        return round((NOW_S + self.at_s + self.clock_error_s) * 10**6)

    def __enter__(self):
        self.store = Store(self.settings.state_dir, owner=True)
        try:
            self.recover()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.store.__exit__()

    def recover(self, damaged=None):
        """As the daemon does at its start, and when its work has met damage."""
        self.core = with_recovery(
            lambda store, notes: Core(self.settings, store, self.now_us, notes), self.store, damaged
        )
        self.store, self.scheduler = self.core.store, Scheduler(self.core)

    def message(self, payload, topic="bladetwin/T01/scada", retained=False):
        encoded = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        return Message(topic, encoded, retained, next(self._packet_ids))

    def arrivals(self, *messages):
        messages = [each if isinstance(each, Message) else self.message(each) for each in messages]
        router = Router(self.settings.routes(), self.settings.mqtt.turbines)
        return [each for message in messages for piece in router.in_pieces(message, self.now_us) for each in piece]

    def take(self, *messages):
        """Gives the advice that would be published."""
        return [member.advice for member in self.core.take(self.arrivals(*messages), self.now_us, 1 + self.at_s)]

    def wait(self, seconds):
        self.at_s += seconds
        self.core.tick(self.now_us, 1 + self.at_s)

    def run_task(self, hurry=False):
        return self.scheduler.do_one(self.now_us, 1 + self.at_s, hurry)

    def settle(self):
        self.wait(0)
        while self.core.own_clock.is_reviewing:
            self.wait(0)
        while self.run_task(hurry=True):
            pass

    @contextmanager
    def commanded(self, **command):
        """Yields a command's steps and a function for its answer. Its sender lives as long as the context."""
        with scratch_folder(self.settings.state_dir) as sign_of_life:
            with self.store.transaction():
                number = self.store.commands.add(command, sign_of_life)
                stored = self.store.commands.pending()[number]
            yield carry_out(self.core, number, stored), lambda: self.store.commands.answer_to(number)

    def waiting_alerts(self, sink):
        return [json.loads(entry.body) for entry in self.store.outbox.oldest(sink, 10**6)]

    def summary(self, turbine="T01"):
        if recorded_work(self.core.fleet.members[turbine].twin):
            for member, accounts in accounts_job(self.core)().items():
                member.accounts = accounts
        self.core.fleet.share_coatings()
        return self.core.fleet.members[turbine].summary()

    def alert_messages(self, kind):
        alerts = (json.loads(entry.body) for entry in self.store.outbox.oldest("mqtt", 1000))
        return [f"{alert['turbine']}: {alert['message']}" for alert in alerts if alert["kind"] == kind]

    def published_alerts(self):
        alerts = (json.loads(entry.body) for entry in self.store.outbox.oldest("mqtt", 1000))
        return [(alert["kind"], alert["severity"]) for alert in alerts]
