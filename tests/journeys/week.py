"""The exchange through the turn of a week, and the link by which a workstation reaches it."""

from datetime import date, datetime, time

from msgspec.structs import replace

from engine.protocol.control import SetPhase
from engine.protocol.setup import MoveFunds, SaveBoard, SaveInstrument
from engine.protocol.terms import PhaseAction
from engine.server.profiles import read_profiles
from tests.support.bourse import future_command
from tests.support.floor import FIRM_X, FIRM_Y, MAKLER
from tests.support.live import LiveEngine, register
from tests.support.proxy import Proxy

THURSDAY, SATURDAY, MONDAY = (date(2026, 12, day) for day in (24, 26, 28))


def listings():
    """Beside those of `floor.py`: long prices and large sizes, a future, and a board with a timetable."""
    spimex = replace(read_profiles()["spimex"], surveillance=None)
    yield SaveInstrument("NOTE", "FUTS", "Вексель", 4, 25, base=100_0000, band=1000, in_force=True)
    yield future_command(expiry=date(2027, 3, 18))
    yield SaveBoard("FUELS", "Топливо", "ENERGY", spimex, timetabled=True)
    yield SaveInstrument("PEAT", "FUELS", "Торф", 0, 10, unit="т", base=3000, band=1000, in_force=True)
    for firm in (FIRM_X, FIRM_Y):
        yield MoveFunds(f"{firm}-M1", "RUB", 900_000_000_00, "2")
        yield MoveFunds(f"{firm}-G1", "NOTE", 2_000_000, "2")


class Week:
    """The engine's clock is moved by starting it again, so a workstation also has to find it again."""

    def __init__(self, folder):
        self._engine, self._clients = LiveEngine(folder, datetime.combine(THURSDAY, time(11))), {}
        self.link = Proxy(self._engine.connection.addresses[0])
        self.connection_file = folder / "through-the-link.toml"
        replace(self._engine.connection, addresses=(self.link.address,)).write(self.connection_file)

    def close(self):
        self.link.close()
        self._engine.close()
        assert "Traceback" not in self._engine.log.read_text()

    def client(self, user, **options):
        """Somebody else, whose own link never drops."""
        if user not in self._clients:
            self._clients[user] = self._engine.client(user, **options)
        return self._clients[user]

    def open_trading(self):
        self.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие"))

    def go_to(self, day, clock):
        while self._clients:
            self._clients.popitem()[1].close()
        self._engine.stop()
        self._engine.start(datetime.combine(day, time.fromisoformat(clock)))

    def register(self, query):
        return register(self._engine.folder.path, query)
