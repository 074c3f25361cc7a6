import lzma
import shutil
from collections import defaultdict
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal

import pytest

from engine.protocol.archive import Form, Report, Scope
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.refusals import Refused
from engine.protocol.setup import AddAccount, MoveFunds
from engine.protocol.solvency import MoveFund, fund_account
from engine.protocol.terms import AccountKind, Cause, PhaseAction
from engine.reports import making
from engine.reports.movements import WORDS
from engine.store.schema import open_checked
from engine.store.store import Store
from tests.formats.keep import HERE
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, MONEY, SELL, TODAY, X_CLIENT_1, X, Y
from tests.support.stocks import at
from tests.support.trading_day import Office, read, report

TUESDAY, CASH = TODAY + timedelta(days=1), f"{FIRM_X}-M1"


@pytest.fixture(scope="module")
def office(exchange_template, tmp_path_factory):
    """X buys 7 t for 35,070 ₽ on Monday. Its store stays open, as a running engine's does."""
    office = Office(shutil.copytree(exchange_template, tmp_path_factory.mktemp("statement") / "data"))

    def run(*steps):
        for user, command in steps:
            assert office.send(user, command).refusal is None

    run((Y, PlaceOrder("COAL", SELL, 5010, 7)), (X, PlaceOrder("COAL", BUY, 5010, 7)))
    office.go(at("11:00", 1))
    run(
        (MAKLER, SetPhase(PhaseAction.OPEN, "Открытие")),
        (ADMIN, MoveFunds(CASH, "RUB", -1000_50, "=ПП-7")),
        (Y, PlaceOrder("COAL", SELL, 5000, 2)),
        (X, PlaceOrder("COAL", BUY, 5000, 2)),
        (MAKLER, AnnulTrade(2, "Ошибка")),
        (ADMIN, AddAccount(FIRM_X, AccountKind.MONEY, "SPARE")),
        (ADMIN, MoveFund("RUB", 300_00, "Ф-1", FIRM_X)),
    )
    office.go(at("11:00", 2))
    run((ADMIN, MoveFunds(CASH, "RUB", 5_00, "8")), (ADMIN, AddAccount(FIRM_X, AccountKind.GOODS, "NEW")))
    yield office
    office.store.close()


def statement(database, out, language="en", **scope):
    with closing(open_checked(database)) as db:
        making.write(db, Report(Form.STATEMENT, Scope(**scope), language), out)
    return read(out)


def figure(text):
    return Decimal(text.replace(",", ".") or 0)


def test_every_cause_is_worded():
    assert set(WORDS) >= set(Cause)


def test_a_day_leads_from_its_opening_balance_to_its_closing_one(office, tmp_path):
    rows = statement(office.folder.database, tmp_path / "a.csv", since=TUESDAY, account=CASH.lower())
    opening = Decimal(MONEY) / 100 - 35_070
    assert [
        (
            r["Operation"],
            r["Reference"],
            figure(r["Credit"]),
            figure(r["Debit"]),
            figure(r["Balance"]) - opening,
        )
        for r in rows
    ] == [
        ("Opening balance", "", 0, 0, 0),
        ("Withdrawal", "Document: =ПП-7", 0, 1000.5, -1000.5),
        ("Given for a trade", "No. 2, COAL, lots: 2 at 5000", 0, 10_000, -11_000.5),
        ("Received back for an annulled trade", "No. 2, COAL, lots: 2 at 5000", 10_000, 0, -1000.5),
        ("Closing balance", "", 0, 0, -1000.5),
    ]


@pytest.mark.parametrize("extension", ["pdf", "xlsx", "csv"])
def test_it_names_no_counterparty_in_any_format(office, tmp_path, extension):
    options = "--participant", FIRM_X, "--date", str(TODAY), "--until", str(TUESDAY)
    made = report(office.folder.path, "statement", tmp_path / f"a.{extension}", *options)
    text = str([cell.value for row in made for cell in row] if extension == "xlsx" else made)
    assert all(part in text for part in ("Исходящий остаток", f"{FIRM_X}-G1", fund_account(FIRM_X)))
    assert FIRM_Y not in text
    assert "Игрек" not in text


@pytest.mark.parametrize("account", ["SPARE", "NEW"])
def test_an_account_that_never_moved_has_balances_of_nothing(office, tmp_path, account):
    """One is in a snapshot by now, and the other in the journal alone."""
    rows = statement(office.folder.database, tmp_path / "a.csv", participant=FIRM_X, account=account)
    assert [(row["Account"], figure(row["Balance"])) for row in rows] == [(account, 0)] * 2


@pytest.mark.rule("SPIMEX 4.5")
@pytest.mark.parametrize(
    ("scope", "reason"),
    [
        ({"account": "NONE"}, "unknown_account"),
        ({"account": CASH, "participant": FIRM_Y}, "unknown_account"),
        ({"account": "*CAPITAL", "participant": FIRM_X}, "unknown_account"),
        ({"account": CASH, "participant": FIRM_X, "clients": (X_CLIENT_1,)}, "unknown_account"),
        ({"account": fund_account(FIRM_X), "clients": (X_CLIENT_1,)}, "unknown_account"),
        ({"account": CASH, "ticker": "COAL"}, "does_not_fit"),
    ],
)
def test_what_is_out_of_scope_is_refused(office, tmp_path, scope, reason):
    with pytest.raises(Refused) as refused:
        statement(office.folder.database, tmp_path / "a.csv", **scope)
    assert refused.value.refusal.reason == reason


@pytest.mark.parametrize("sample", ["store-1", "defaults-1", "store-2"])
def test_the_statements_of_an_earlier_release_agree_with_its_balances(sample, tmp_path):
    """Each period opens as the one before closed, and the last closes on the state's own balances."""
    database = tmp_path / "old.db"
    database.write_bytes(lzma.decompress((HERE / f"{sample}.db.xz").read_bytes()))
    balances = defaultdict(Decimal)
    for since, until in ((date(2020, 1, 1), TODAY), (TUESDAY, date(2030, 1, 1))):
        for row in statement(database, tmp_path / "a.csv", since=since, until=until):
            key = row["Account"], row["Asset"]
            balances[key] += figure(row["Credit"]) - figure(row["Debit"])
            assert figure(row["Balance"]) == balances[key]
    with closing(Store(database)) as store:
        state = store.recover()
    expected = {
        key: Decimal(each.amount)
        / (100 if key in state.funds or state.accounts[key[0]].kind == "money" else 1)
        for key, each in (state.balances | state.funds).items()
        if each.amount
    }
    assert len(expected) > 5
    assert {key: amount for key, amount in balances.items() if amount} == expected
