"""Runs the demo: an engine process, the robots, and a Makler who opens each new day."""

import random
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress

from engine.child import Child
from engine.client import Client, LinkClosed, OutcomeUnknown, connect
from engine.imports.flow import Step
from engine.protocol.connection import Connection
from engine.protocol.control import SetPhase
from engine.protocol.directory import Profile
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.refusals import Refused
from engine.protocol.terms import PhaseAction, Role
from engine.server.folder import DataFolder, FolderError
from engine.simulation.demo_exchange import OPENING_REASON, Cast, open_demo
from engine.simulation.player import Player
from engine.simulation.robots import Robots

MOVE_SECONDS = 0.08
FLOW_NAME = {"ru": "Поток заявок", "en": "Order flow"}


def free_address() -> str:
    """On loopback, and below the ports that systems give to outgoing connections, so it stays free."""
    for port in random.sample(range(20_000, 32_000), 100):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return f"127.0.0.1:{port}"
    raise FolderError("no free port was found on this machine")


class Host:
    def __init__(self, folder: DataFolder, language: str, stop: threading.Event) -> None:
        self._folder, self._language, self._stop = folder, language, stop
        self._resources = ExitStack()

    def start(self) -> Cast:
        folder = self._folder
        self._cast = cast = open_demo(folder, self._language)
        with folder.locked():
            folder.set_address("Demo", free_address())
        log = self._resources.enter_context((folder.path / "engine.log").open("wb"))
        engine = self._resources.enter_context(
            closing(Child("engine", "--data", folder.path, "--child", errors=log))
        )
        if not engine.read_line():
            raise FolderError((folder.path / "engine.log").read_text("utf-8").strip())
        self._connection = Connection.read(folder.connection_file)
        self._robots: dict[str, Client] = {}
        for user in cast.robots:
            # One that the Makler cut off in an earlier run stays out.
            with suppress(Refused):
                self._robots[user] = self._resources.enter_context(self._connect(user))
        self._open_the_day()
        return cast

    def play(
        self, steps: Sequence[Step], profile: Profile, rows_per_second: float
    ) -> tuple[str, Callable[[], None]]:
        """The ticker that the flow will trade, and what starts it."""
        users, name = self._cast.users, FLOW_NAME[self._language]
        with self._connect(users[Role.ADMIN]) as admin, self._connect(users[Role.MAKLER]) as makler:
            player = Player(self._connection, admin, makler, steps, profile, name)

        def run() -> None:
            with suppress(LinkClosed, TimeoutError):
                player.play(rows_per_second, self._stop)

        return player.ticker, threading.Thread(target=run, name="flow", daemon=True).start

    def trade(self) -> None:
        """Until told to stop."""
        if not self._robots:
            self._stop.wait()
            return
        watcher = next(iter(self._robots.values()))
        with watcher.lock:
            mirror = watcher.mirror
            instruments, day = [mirror.instruments[ticker] for ticker in self._cast.tickers], mirror.venue.day
            orders = [
                order
                for robot in self._robots.values()
                for order in list(robot.mirror.active_orders.values())
            ]
            robots = Robots(
                list(self._robots), self._send, instruments, mirror.markets, mirror.quotes, orders
            )
        while not self._stop.wait(MOVE_SECONDS):
            if day != mirror.venue.day:
                day = mirror.venue.day
                self._open_the_day()
            robots.act()

    def close(self) -> None:
        self._resources.close()

    def _connect(self, user: str) -> Client:
        return connect(self._connection, user, self._cast.password)

    def _send(self, user: str, command: AnyCommand) -> Answer:
        with suppress(Refused, LinkClosed, OutcomeUnknown):
            return Answer("", self._robots[user].request(command))
        return Answer("")

    def _open_the_day(self) -> None:
        with suppress(Refused), self._connect(self._cast.users[Role.MAKLER]) as makler:
            makler.request(SetPhase(PhaseAction.OPEN, OPENING_REASON[self._language]))
