"""An engine's life: recover, stand by while another leads, then serve until stopped."""

import logging
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal

from engine.common.private_files import write_private
from engine.common.wakeup import WakeupSocket
from engine.core.state import State
from engine.server.folder import DataFolder, FolderError
from engine.server.health import EngineRole, Reporter
from engine.server.port import Port
from engine.server.sequencer import Clock, ClockAhead, ClockDoubt, Sequencer
from engine.server.server import Server
from engine.server.settings import Settings
from engine.store.schema import LeaseLost, Unreachable
from engine.store.store import Store

if TYPE_CHECKING:
    from engine.store.postgres import SharedJournal

log = logging.getLogger(__name__)
FOLLOW_SECONDS, JOIN_SECONDS = 0.05, 0.25
# When a clock that is far ahead of the journal is believed.
ClockTrust = Literal["never", "at the start", "always"]


class Service:
    def __init__(
        self,
        folder: DataFolder,
        settings: Settings,
        clock: Clock,
        pace: float,
        say: Callable[[str], None],
        trust: ClockTrust = "never",
    ) -> None:
        """`say` is told when the engine starts to listen, to stand by, or to wait for PostgreSQL."""
        self._folder, self._settings, self._say = folder, settings, say
        self._clock, self._pace = clock, pace
        self._doubt = None if trust == "always" else ClockDoubt(clock() if trust == "at the start" else 0)
        self._wakeup, self._stopping = WakeupSocket(), False

    def stop(self) -> None:
        """Safe from any thread or a signal handler."""
        self._stopping = True
        self._wakeup.wake()

    def run(self) -> None:
        """With the folder locked. Raises StoreError, having answered nothing unrecorded, if a write fails."""
        folder, settings = self._folder, self._settings
        self._key = folder.secret_key()
        self._reporter = Reporter(folder, settings.listen, bool(settings.journal))
        with ExitStack() as resources:
            resources.callback(self._wakeup.close)
            if settings.metrics:
                _require("prometheus_client", "metrics")
                from engine.server import metrics

                resources.enter_context(metrics.served(settings.metrics, self._reporter))
            self._store = resources.enter_context(closing(Store(folder.database)))
            if settings.journal:
                _require("psycopg", "postgres")
                from engine.store import postgres, replicas

                shared = resources.enter_context(
                    closing(postgres.SharedJournal(settings.journal, self._store))
                )
                resources.enter_context(replicas.watched(shared.connect, self._reporter.note_replication))
                self._run_shared(shared)
            else:
                self._run_alone()
        log.info("Stopped in good order")

    def _run_alone(self) -> None:
        """Raises ClockAhead at the start. A clock that jumps later may be put right, so it is waited for."""
        state = self._store.recover()
        if ahead := self._clock_trouble(state):
            raise ahead
        self._folder.joined_mark.unlink(missing_ok=True)
        while not self._stopping:
            try:
                self._lead(state, lambda: None, new_history=self._folder.restored_mark.exists())
            except ClockAhead as error:
                log.error("Trading has stopped: %s", error)
                self._say(f"Waiting: {error}")
                state = self._store.recover()
                while not self._stopping and (ahead := self._clock_trouble(state)):
                    if self._reporter.is_due("starting"):
                        self._report("starting", state, trouble=str(ahead))
                    time.sleep(FOLLOW_SECONDS)

    def _clock_trouble(self, state: State) -> ClockAhead | None:
        """What a sequencer would raise now."""
        try:
            if self._doubt:
                self._doubt.check(state.time, self._clock())
        except ClockAhead as error:
            return error
        return None

    def _run_shared(self, shared: "SharedJournal") -> None:
        self._join(shared)
        while not self._stopping and self._stand_by(shared, state := self._store.recover()):
            try:
                with shared.leading():
                    # A restored folder that joins a journal in use is a standby, and loses nothing.
                    founds = self._folder.restored_mark.exists() and shared.is_unused()
                    self._lead(state, shared.confirm, new_history=founds)
            except (LeaseLost, ClockAhead) as error:
                log.warning("No longer the leader: %s", error)

    def _join(self, shared: "SharedJournal") -> None:
        """Wait for PostgreSQL, which may start later than the engine, unless told to stop first."""
        url, trouble = self._settings.journal, ""
        while True:
            try:
                if not shared.check() and self._folder.joined_mark.exists():
                    # The journal that it has left may have gone further, and may still have a leader.
                    log.warning("This folder has been on a shared journal, so a new history begins")
                    write_private(self._folder.restored_mark, b"")
                # Kept, since a start on the local journal alone would part this history from the rest.
                if self._folder.settings().journal != url:
                    self._folder.change_settings(journal=url)
                shared.set_up()
                write_private(self._folder.joined_mark, b"")
                return
            except Unreachable as error:
                # An address that never worked is not remembered, so that run has failed.
                stopping, is_new = self._stopping, self._folder.settings().journal != url
                if not shared.may_come_back(error) or (stopping and is_new):
                    raise
                self._reporter.report("starting", batch=self._store.journal.batch, trouble=str(error))
                if not trouble:
                    self._say("Waiting for PostgreSQL")
                if str(error) != trouble:
                    log.warning("Waiting for PostgreSQL: %s", error)
                trouble = str(error)
            if stopping:
                return
            time.sleep(JOIN_SECONDS)

    def _stand_by(self, shared: "SharedJournal", state: State) -> bool:
        """Follow the journal until the lease is ours. False if told to stop first."""
        holder, trouble, told = f"{socket.gethostname()} at {self._settings.listen}", "", False
        while not self._stopping:
            try:
                more, before = shared.follow(state), trouble
                trouble = "" if more or shared.leader else str(self._clock_trouble(state) or "")
                if trouble and not before:
                    log.error("Not leading: %s", trouble)
                if shared.leader:
                    self._folder.restored_mark.unlink(missing_ok=True)
                elif not (more or trouble) and shared.take_lease(holder):
                    return True
            except Unreachable as error:
                if str(error) != trouble:
                    log.warning("Waiting: %s", error)
                more, trouble = False, str(error)
            if self._reporter.is_due("standby"):
                self._report(
                    "standby", state, leader=shared.leader, batches_behind=shared.behind, trouble=trouble
                )
            if not more:
                if not told:
                    told = True
                    self._announce(
                        "Standing by" + (f"; the leader is {shared.leader}" if shared.leader else "")
                    )
                time.sleep(FOLLOW_SECONDS)
        return False

    def _lead(self, state: State, confirm_lease: Callable[[], None], new_history: bool) -> None:
        settings, busy = self._settings, 0.0
        sequencer = Sequencer(self._store, self._clock, self._pace, state, self._doubt)
        with closing(Port(settings.listen, self._key, self._wakeup)) as port:
            sequencer.open(settings.after_crash == "halt", self._folder.restored_mark.exists(), new_history)
            self._folder.restored_mark.unlink(missing_ok=True)
            with closing(Server(self._folder, settings, sequencer, port, self._wakeup)) as server:
                self._report("leader", state)
                self._announce(f"Listening on {settings.listen}")
                while not self._stopping:
                    server.wait()
                    began = time.monotonic()
                    confirm_lease()
                    server.turn()
                    busy += time.monotonic() - began
                    if self._reporter.is_due("leader"):
                        self._report(
                            "leader",
                            sequencer.state,
                            sessions=len(server.switchboard.sessions),
                            commands=sequencer.commands,
                            turned_away=server.turned_away,
                            busy_seconds=round(busy, 3),
                        )
        sequencer.close()
        self._store.snapshot(sequencer.state)

    def _report(self, role: EngineRole, state: State, **figures: object) -> None:
        counts = {"active_orders": len(state.orders), "trades_today": len(state.trades)}
        self._reporter.report(role, day=state.venue.day, batch=self._store.journal.batch, **counts, **figures)

    def _announce(self, news: str) -> None:
        log.info("%s", news)
        self._say(news)


def _require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise FolderError(f"this needs Birzha's optional part: pip install '.[{extra}]'")
