"""A daemon that lives through a drawn history, and the people who look after it."""

import asyncio
import json
import random
import shutil
from collections import defaultdict
from contextlib import ExitStack, suppress

from adapters.influx import InfluxWriter
from adapters.store import INFLUX, MQTT, ChecksumError, notify_sink
from bladetwin.daemon.sink import Sink
from bladetwin.jobs import commands
from bladetwin.jobs.backups import make_backup, restore_backup
from bladetwin.jobs.record import add_event, list_events, undo_event
from bladetwin.jobs.status import read_store
from bladetwin.journal.rebuilding import Rebuild
from bladetwin.settings import load_settings
from tests.support.faults import fail_once, flip_bit, killed_at
from tests.support.live import DaemonProcess
from tests.support.rig import NOW_S, Rig
from tests.support.servers import wait_for
from twin.base.errors import InputError, OperationError

FAULTS = ("failed write", "flipped bit", "killed command", "clock step")
YEAR_S = 365 * 86_400


class InProcess:
    """The daemon's core, which can be killed between any two steps of SQLite."""

    def __init__(self, folder, settings, dice, faults=()):
        self.rig, self._dice, self._faults = Rig(folder, settings), dice, faults
        self.readers = [MQTT, *map(notify_sink, self.rig.settings.alerts.targets())]
        self.announced = defaultdict(list)  # by reader
        self._running, self._at_the_broker = ExitStack(), []
        self.start()

    def start(self):
        self._running.enter_context(self.rig)

    def kill(self):
        self._running.close()

    def send(self, messages):
        self._at_the_broker += [self.rig.message(payload.encode(), topic) for topic, payload in messages]
        if not self.rig.core.own_clock.must_wait_for(self.rig.arrivals(*self._at_the_broker), self.rig.now_us):
            batch, self._at_the_broker = self._at_the_broker, []
            while not self._survives(lambda: self.rig.take(*batch)):  # noqa: B023
                batch = [message._replace(again=True) for message in batch]
        self._survives(self._do_background_work)

    def finish(self):
        self._with_recovery(self.rig.settle)
        self._with_recovery(self._drain)
        self._with_recovery(self.rig.settle)  # a damaged outbox entry has its points queued again
        self._drain()
        assert (self.rig.store.outbox.points.total(), self.rig.core.reporter.shed_points) == (0, 0)
        return {name: member.summary() for name, member in self.rig.core.fleet.members.items()}

    def _do_background_work(self):
        rig, dice = self.rig, self._dice
        rig.wait(dice.choice([0, 0.1, 2, 20] + [700] * bool(rig.clock_error_s)))
        for _ in range(dice.choice([0, 1, 3, 10, 40])):
            rig.run_task()
        with rig.core.transaction(0):
            if dice.random() < 0.3:
                rig.store.journal.tidy(dice.choice([0, 10]))
            for member in rig.core.fleet.everyone() if dice.random() < 0.3 else ():
                member.processor.checkpoint(least_rows=1)

    def _survives(self, work):
        """It may die in the middle, or just after, before the broker has heard. Or a write fails, and it lingers."""
        database, fate, steps = self.rig.store._database, self._dice.random(), int(10 ** self._dice.uniform(1, 3.5))
        if fate < 0.08:
            left = iter(range(steps))
            database.set_progress_handler(lambda: next(left, None) is None, 1)
        elif fate > 0.7 and "failed write" in self._faults:
            fail_once(self.rig.store, steps)
        try:
            work()
            if fate > 0.11:
                return True
        except ChecksumError as damaged:
            database.set_progress_handler(None, 1)
            self.rig.recover(damaged)
            return False
        except OperationError as error:
            if "interrupted" not in str(error):
                raise
            for other_task in (lambda: self.rig.wait(0.5), self.rig.run_task, self._drain) * (fate > 0.7):
                with suppress(OperationError):
                    other_task()
        finally:
            database.set_progress_handler(None, 1)
        self.kill()
        self.start()
        if self._dice.random() < 0.5:
            self._with_recovery(self._drain)
        return False

    def _with_recovery(self, work):
        while True:
            try:
                return work()
            except ChecksumError as damaged:
                self.rig.recover(damaged)

    def _drain(self):
        async def drain():
            async with InfluxWriter(self.rig.settings.influx.target()) as writer:
                while self.rig.store.outbox.points[INFLUX]:
                    await Sink(self.rig.core, writer).drain()

        asyncio.run(drain())
        outbox = self.rig.store.outbox
        for sink in set(+outbox.points) - {INFLUX}:
            with self.rig.store.transaction():
                for entry in (entries := outbox.oldest(sink, 10**6)):
                    outbox.remove_one(entry)
            self.announced[sink] += [json.loads(entry.body) for entry in entries]


class AsProcess:
    readers = (MQTT,)

    def __init__(self, folder, settings, dice, client):
        self._daemon, self._dice, self._client = DaemonProcess(folder, settings), dice, client
        self._settings = load_settings(self._daemon.config)
        self.start, self.kill = self._daemon.start, self._daemon.kill
        self.start()

    @property
    def announced(self):
        """A kill just after an alert went out sends that one again."""
        heard = [text for topic, texts in self._client.heard.items() if topic.endswith("alerts") for text in texts]
        return {MQTT: [json.loads(text) for text in dict.fromkeys(heard)]}

    def send(self, messages):
        for topic, payload in messages:
            self._client.publish(topic, payload)
        if self._dice.random() < 0.05:
            self.kill()
            self.start()

    def finish(self):
        self._client.publish("bladetwin/_daemon/nowcast", "the end")
        wait_for(lambda: "bad_name" in read_store(self._settings, False)[1]["rejected"])
        assert self._daemon.stop() == 0
        self.start()
        wait_for(lambda: read_store(self._settings, False)[1]["outbox"]["points"] == 0)
        assert self._daemon.stop() == 0
        return {run.name: run.summary() for run in read_store(self._settings, False)[0]}


class Operator:
    """Records work, makes backups, and does what the manual says when something has gone wrong."""

    def __init__(self, history, site, folder, faults, cli):
        self._history, self._site, self._faults, self._cli = history, site, faults, cli
        self._settings, self._backup = load_settings(folder / "twin.toml"), folder / "backup"
        self._dice, self._fault_dice = history.dice, random.Random(-history.seed)
        self._sent, self._backed_up = 0, None
        self._has_flipped = self._has_stepped_clock = False
        self.has_restored = False
        self.has_lost_alerts = False  # the record of what was sent, and so some are sent again

    @property
    def is_all_stored(self):
        """Tells whether the journal has every sample as soon as it has been sent."""
        return isinstance(self._site, InProcess) and not self._has_stepped_clock

    def live_through(self):
        while self._sent < len(self._history.messages):
            try:
                self._live_a_while()
                if self._sent >= len(self._history.messages):
                    self._put_right()
            except OperationError as error:
                if not self._has_flipped:
                    raise
                self._recover_from(error)

    def _live_a_while(self):
        dice, settings, first = self._dice, self._settings, self._sent
        self._sent += dice.choice([1, 1, 2, 6])
        self._site.send(self._history.messages[first : self._sent])
        fate, (name, event) = dice.random(), self._history.event()
        with suppress(InputError):  # the turbine may not be there yet, or have nothing to undo
            if fate < 0.12:
                add_event(settings, name, event, NOW_S * 10**6, force=True)
            elif fate < 0.2:
                undo_event(settings, name, None)
        if 0.2 < fate < 0.25:
            self._back_up()
        elif 0.25 < fate < 0.28 and self._backed_up is not None and not self.has_restored:
            self._restore()
        for fault, cause in zip(FAULTS[1:], (self._flip, self._kill_a_command, self._step_clock), strict=True):
            if fault in self._faults and self._fault_dice.random() < 8 / len(self._history.messages):
                cause()

    def _back_up(self):
        make_backup(self._settings, self._backup)
        self._backed_up = self._sent if self.is_all_stored else 0

    def _restore(self):
        self._site.kill()
        restore_backup(self._settings, self._backup, force=True)
        self._sent, self.has_restored = self._backed_up, True  # the gateway sends again what came after
        self._site.start()

    def _flip(self):
        if not self._has_flipped:
            self._site.kill()
            self._has_flipped = True
            flip_bit(self._settings.state_dir / "bladetwin.sqlite", self._fault_dice)
            self._site.start()

    def _step_clock(self):
        true_s = self._fault_dice.choice(self._fault_dice.choice(list(self._history.samples.values())))["time"]
        clock_s = self._fault_dice.choice([86_400, true_s - 4 * 86_400, true_s, true_s, NOW_S + 10 * YEAR_S, NOW_S])
        self._site.rig.clock_error_s, self._has_stepped_clock = clock_s - NOW_S, True

    def _kill_a_command(self):
        """With no daemon, the command is killed as it does its work. With one, it dies as it waits."""
        dice, settings, site = self._fault_dice, self._settings, self._site
        name = dice.choice(list(self._history.samples))
        span_us = sorted(round(each["time"] * 10**6) for each in dice.sample(self._history.samples[name], 2))
        if dice.random() < 0.4:
            self._interrupt_a_command(name)
        else:
            command = dice.choice(
                [
                    lambda: commands.forget(settings, name),
                    lambda: commands.rebuild(settings, [name], Rebuild(None, span_us)),
                    lambda: restore_backup(settings, self._fresh_backup(), force=True),
                ]
            )
            site.kill()
            with killed_at(dice.randrange(700), settings.state_dir), suppress(InputError):
                command()
        self._bring_back()

    def _fresh_backup(self):
        make_backup(self._settings, file := self._settings.state_dir / "backup")
        return file

    def _interrupt_a_command(self, name):
        rig = self._site.rig
        with suppress(ChecksumError):
            with rig.commanded(do="forget", turbine=name) as (steps, _):
                for _ in zip(range(self._fault_dice.randrange(5)), steps, strict=False):
                    pass
            list(steps)
        self._site.kill()

    def _bring_back(self):
        folder = self._settings.state_dir / "set-aside"
        for archive in folder.glob("*-journal.sqlite"):
            outcome = self._cli("replay", next(folder.glob("*.parquet"), archive), "--save-state")
            if outcome.status:
                raise OperationError(outcome.err)
            if "was damaged has not come back" in " ".join(outcome.out.split()):
                self._sent = 0
        shutil.rmtree(folder, ignore_errors=True)
        self._site.start()

    def _put_right(self):
        """Sets the clock, and makes the nightly backup, which finds any damage that nothing has met."""
        if self._has_stepped_clock:
            self._site.rig.clock_error_s = 0
            # A forecast from the future is only rejected.
            self._site.send([each for each in self._history.messages if each[0].endswith("nowcast")])
        if self._has_flipped:
            self._back_up()
            self._site.kill()  # the daemon here answers no commands, so those that follow could not have it recover
            commands.rebuild(self._settings, [], Rebuild(None, None, drop_damaged=True))
            self._site.start()

    def _recover_from(self, error):
        self._site.kill()
        if "--drop-damaged" in str(error) or isinstance(error, ChecksumError):
            with suppress(OperationError):
                commands.rebuild(self._settings, [], Rebuild(None, None, drop_damaged=True))
                self._bring_back()
                self._sent = 0
                return
        self.has_lost_alerts = True
        if self._backed_up is None:
            shutil.rmtree(self._settings.state_dir)
            self._sent, self.has_restored = 0, True
            self._site.start()
        else:
            self._restore()

    def standing_events(self, name):
        return [event for event in list_events(self._settings, name) if not event["undone"]]
