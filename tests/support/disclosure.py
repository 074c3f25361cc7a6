"""Three days of an exchange with all that a public site must show, and much that it must not."""

import itertools
import json
from contextlib import closing
from datetime import date

from engine.protocol.commands import PlaceOrder
from engine.protocol.control import Announce, PlanHalt, SetCalendarDay, SetPhase, SetTimetable
from engine.protocol.instrument import Bond
from engine.protocol.setup import MoveFunds, SaveInstrument, SaveSection, SaveVenue, SetListing
from engine.protocol.terms import HaltCause, InstrumentKind, Listing, PhaseAction
from engine.reports.site import publication
from engine.server.profiles import read_profiles
from engine.store.schema import open_checked
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, FIRM_Z, MAKLER, SELL, X, Y
from tests.support.stocks import at
from tests.support.trading_day import Office

HOSTILE = '=1+1;=2,"</td></title><script>window.ran=1</script><img src=x.png onerror="window.ran=1">{{7*7}}'
LONG_WORD = "Ш" * 120
# Typed as the reason for every act.
REASON = "Тайная причина"
ODD_TICKERS = "CON", "A+B..CSV"


class Disclosing(Office):
    def __init__(self, path):
        super().__init__(path)
        self._requests = itertools.count(self.store.journal.batch)

    def do(self, user, *commands):
        for command in commands:
            answer = self.send(user, command)
            assert answer.refusal is None, (answer.refusal, command)
        self.store.fill_registers()

    def deal(self, price, lots, ticker="COAL"):
        self.do(Y, PlaceOrder(ticker, SELL, price, lots, confirmed=True))
        self.do(X, PlaceOrder(ticker, BUY, price, lots, confirmed=True))

    def act(self, action, **options):
        self.do(MAKLER, SetPhase(PhaseAction(action), REASON, **options))

    def morning(self, days):
        self.go(at("11:00", days))
        self.act("open")


def run_three_days(data):
    """COAL trades 2 at 5000 and 6 at 5040; 1 at 5100; then 3 at 5050, and 4 at 5200 addressed."""
    office = Disclosing(data)
    bond = Bond(1000_00, date(2026, 12, 1), ((date(2027, 6, 1), 50_00), (date(2027, 12, 1), None)))
    office.do(
        ADMIN,
        SaveVenue(HOSTILE),
        SaveSection("DERIV", HOSTILE, existing=True),
        SaveInstrument("EVIL", "FUTS", HOSTILE, 0, 1, basis=LONG_WORD, base=100, in_force=True),
        *(SaveInstrument(ticker, "COALS", LONG_WORD, 0, 1, in_force=True) for ticker in ODD_TICKERS),
        SaveInstrument(
            "BOND",
            "COALS",
            "Облигация",
            2,
            1,
            kind=InstrumentKind.BOND,
            bond=bond,
            in_force=True,
            issuer=FIRM_Z,
        ),
        SaveInstrument("DRAFTED", "COALS", "Черновик", 0, 1),
        SaveInstrument("DROPPED", "COALS", "Черновик", 0, 1),
        SetListing("DROPPED", Listing.ENDED),
        MoveFunds(f"{FIRM_Y}-G1", "EVIL", 10, "2"),
    )
    office.act("open")
    office.deal(5000, 2)
    office.go(at("11:20"))
    office.deal(5040, 6)
    office.deal(100, 1, "EVIL")
    office.act("halt", section="ENERGY", cause=HaltCause.EMERGENCY)
    office.go(at("11:35"))
    office.act("resume", section="ENERGY")
    office.act("close")
    office.morning(1)
    office.deal(5100, 1)
    office.act("close")
    office.morning(2)
    office.deal(5050, 3)
    office.do(Y, PlaceOrder("COAL", SELL, 5200, 4, counterparty=FIRM_X, confirmed=True))
    office.do(X, PlaceOrder("COAL", BUY, 5200, 4, counterparty=FIRM_Y, confirmed=True))
    office.act("halt", ticker="WAGON", cause=HaltCause.CORPORATE)
    office.act("close")
    office.do(
        MAKLER,
        Announce(HOSTILE),
        Announce(f"Биржа поздравляет с праздником.\n{LONG_WORD}"),
        Announce("Доступ Игреку закрыт"),
        PlanHalt("FUT", at("12:00", 8), REASON),
        PlanHalt("DRAFTED", at("12:00", 8), REASON),
        SetCalendarDay(date(2026, 12, 29), False, REASON),
        SetTimetable("COALS", read_profiles()["spimex"].timetable, REASON),
    )
    office.store.close()


def resumed(data):
    """On the evening of the third day."""
    office = Disclosing(data)
    office.go(at("18:00", 2))
    return office


def publish(data, out):
    with closing(open_checked(data / "birzha.db")) as db:
        return publication.publish(db, out)


def contents(site):
    """What a visitor can get."""
    files = {path.relative_to(site).as_posix(): path for path in site.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not name.startswith(".")}


def rows(site, name):
    return json.loads((site / "data" / f"{name}.json").read_bytes())
