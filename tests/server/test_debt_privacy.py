"""Who learns what of a default: the debtor, its broker, those who bear it, and everybody else."""

import json
import lzma
from contextlib import closing

import pytest
import zmq
from msgspec import msgpack
from msgspec.structs import replace

from engine.core.state.notices import notify
from engine.protocol.clock import to_moscow
from engine.protocol.desk import NoticeKind
from engine.protocol.queries import ListPostings
from engine.protocol.refusals import Refused
from engine.protocol.solvency import (
    CAPITAL,
    Bearer,
    Dated,
    Debt,
    DebtCause,
    EndDefault,
    Fund,
    ListDebts,
    MoveFund,
    Part,
    Risk,
    Termination,
    fund_account,
)
from engine.server.visibility import accounts_held, view
from engine.store import history
from engine.store.journal import Entry
from engine.store.store import Store
from tests.formats.keep import HERE
from tests.formats.keep_defaults import PUMPED, UNPAID, firm, money
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    MAKLER,
    NOW,
    TODAY,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    X_OBSERVER,
    X,
    Y,
    Z,
)
from tests.support.live import LiveEngine
from tests.support.raw import RawClient
from tests.support.stocks import at

# X_LIMITED acts for the first client alone.
FIRST, SECOND, BROKER, LENDER = (f"{owner}-M1" for owner in (X_CLIENT_1, X_CLIENT_2, FIRM_X, FIRM_Y))
PARTS = (
    Part(Bearer.DEFAULTER, FIRST, 1),
    Part(Bearer.PARTICIPANT, BROKER, 2),
    Part(Bearer.CONTRIBUTION, fund_account(FIRM_X), 3),
    Part(Bearer.CAPITAL, CAPITAL, 4),
    Part(Bearer.FUND, fund_account(FIRM_Y), 5),
    Part(Bearer.FUND, fund_account("77C000040000"), 6),
)
DEBT = Debt(1, NOW, FIRST, "RUB", DebtCause.REPO, TODAY, PARTS, principal=21, rate=1600, accrued=TODAY)


def seen(floor, user, *records):
    return view(floor.state, floor.state.users[user], records)


@pytest.mark.rule("SPIMEX 7.2", "SPIMEX 4.5")
def test_a_debtor_is_not_told_who_bears_its_debt_nor_a_bearer_whose_it_is(floor):
    def parts(user):
        return [(part.account, part.amount) for part in seen(floor, user, DEBT)[0].parts]

    assert seen(floor, MAKLER, DEBT) == (DEBT,)
    assert (
        parts(X)
        == parts(X_OBSERVER)
        == [(FIRST, 1), (BROKER, 2), (fund_account(FIRM_X), 3), ("", 4), ("", 11)]
    )
    assert parts(X_LIMITED) == [(FIRST, 1), ("", 2), ("", 3), ("", 4), ("", 11)]
    assert seen(floor, Y, DEBT) == (Debt(1, NOW, "", "RUB", DebtCause.REPO, TODAY, PARTS[4:5]),)
    assert seen(floor, Z, DEBT) == ()
    assert seen(floor, X_LIMITED, replace(DEBT, account=SECOND, parts=PARTS[1:])) == ()


@pytest.mark.rule("SPIMEX 7.2")
def test_each_side_of_an_ended_trade_sees_only_its_own_account(floor):
    ended = Termination(1, NOW, "COAL", 1, BUY, SECOND, LENDER, 100)
    assert seen(floor, X, ended) == (replace(ended, payee=""),)
    assert seen(floor, Y, ended) == (replace(ended, payer=""),)
    assert [seen(floor, user, ended) for user in (Z, X_LIMITED, ADMIN)] == [(), (), ()]


@pytest.mark.rule("SPIMEX 4.5")
def test_figures_and_notices_of_an_account_go_to_those_who_hold_it(floor):
    def viewers(record):
        return {user for user in (MAKLER, X, X_OBSERVER, X_LIMITED, Y) if seen(floor, user, record)}

    def notice(owner, kind, subject, **figures):
        return notify(floor.state, kind, "", owner, subject, **figures)

    firms = {MAKLER, X, X_OBSERVER}
    for owner, expected in ((X_CLIENT_1, firms | {X_LIMITED}), (X_CLIENT_2, firms), (FIRM_X, firms)):
        account = f"{owner}-M1"
        for record in (
            Risk(account, "FUT", "RUB"),
            Dated(account, "RUB"),
            notice(owner, NoticeKind.DEBT, account),
            notice(owner, NoticeKind.CLOSED_OUT, "FUT", account=account),
            notice(owner, NoticeKind.DEFAULT_EXTENDED, owner),
        ):
            assert viewers(record) == expected, record
    assert viewers(Fund(fund_account(FIRM_X), "RUB")) == firms
    assert viewers(notice(FIRM_X, NoticeKind.LOSS_BORNE, fund_account(FIRM_X))) == firms
    assert viewers(Fund(CAPITAL, "RUB")) == {MAKLER}


def test_a_firms_own_debts_are_not_crowded_out_by_others_even_those_that_it_bears(
    floor, tmp_path, monkeypatch
):
    monkeypatch.setattr(history, "MAX_LOG_ROWS", 2)
    borne = [replace(DEBT, number=n, account=LENDER, parts=PARTS[2:]) for n in (2, 3, 4)]
    others = [replace(DEBT, number=n, account=LENDER, parts=PARTS[3:]) for n in (5, 6, 7)]
    with closing(Store(tmp_path / "birzha.db")) as store:
        store.stage(Entry(NOW, [DEBT, *borne, *others]))
        store.commit()

    def numbers(accounts):
        return [debt.number for debt in history.History(store.path).debts(accounts)]

    assert numbers(None) == [6, 7]
    for user, expected in ((X, [1, 3, 4]), (X_LIMITED, [1]), (Z, [])):
        assert numbers(accounts_held(floor.state, floor.state.users[user])) == expected


@pytest.fixture
def engine(tmp_path):
    """One firm owes 360 roubles and has nothing, and another has not paid X for shares."""
    (tmp_path / "birzha.db").write_bytes(lzma.decompress((HERE / "defaults-1.db.xz").read_bytes()))
    (tmp_path / "engine.key").write_bytes(zmq.curve_keypair()[1])
    with closing(LiveEngine(tmp_path, to_moscow(at("11:00", 1)).replace(tzinfo=None))) as live:
        yield live


def end_the_defaults(engine):
    admin, makler = engine.client(ADMIN), engine.client(MAKLER)
    for participant, amount in (("", 60_00), (FIRM_X, 1000_00), (FIRM_Y, 2000_00)):
        admin.request(MoveFund("RUB", amount, "1", participant))
    for trader in (PUMPED, UNPAID):
        makler.request(EndDefault(money(trader), "Не внёс"))


@pytest.mark.rule("SPIMEX 7.2")
def test_a_contributor_can_trace_what_it_bore_and_no_byte_names_the_debtor(engine):
    with closing(RawClient(engine.connection)) as raw:
        raw.sign_in(X)
        end_the_defaults(engine)
        (debt,) = raw.ask("debts", "list_debts")["records"]
        postings = raw.ask("postings", "list_postings", account=fund_account(FIRM_X), asset="RUB")["records"]
        heard = b"".join(raw.frames)
    # After the capital's 60, X's contribution is a third of the fund.
    assert debt["parts"] == [{"bearer": "fund", "account": fund_account(FIRM_X), "amount": 100_00}]
    assert [(each["cause"], each["amount"]) for each in postings][1:] == [("loss", 100_00)]
    assert b"termination" in heard
    for private in (firm(PUMPED), money(UNPAID), fund_account(FIRM_Y), CAPITAL):
        assert private.encode() not in heard

    assert [each.owed for each in engine.client(PUMPED).request(ListDebts())] == [360_00]
    assert engine.client(Z).request(ListDebts()) == ()
    for user, account in ((Y, fund_account(FIRM_X)), (X_LIMITED, fund_account(FIRM_X)), (X, CAPITAL)):
        with pytest.raises(Refused) as refused:
            engine.client(user).request(ListPostings(account, "RUB"))
        assert refused.value.refusal.reason == "unknown_account"


def test_a_session_of_edition_0_lives_through_a_default_on_what_it_knows(engine):
    first = json.loads((HERE / "protocol-1.json").read_text())
    known = {shape["type"][0] for shape in first.values() if isinstance(shape, dict) and "type" in shape}
    with closing(RawClient(engine.connection)) as raw:
        raw.sign_in(MAKLER, edition=0)
        end_the_defaults(engine)
        raw.ask("history", "day_history")
        assert "records" not in raw.ask("debts", "list_debts")
        raw.ask("postings", "list_postings", account=CAPITAL, asset="RUB")
        replies = list(map(msgpack.decode, raw.frames))
    records = [record for reply in replies for record in reply.get("records", ())]
    assert {record["type"] for record in records} <= known
    assert {r["kind"] for r in records if r["type"] == "notice"} <= set(first["NoticeKind"])
    assert {r["cause"] for r in records if r["type"] == "posting"} <= set(first["Cause"])
    assert f"Account {fund_account(FIRM_X)} bears 100.00 RUB of debt 3." in [r.get("text") for r in records]
    sequence = [reply["sequence"] for reply in replies if reply["type"] == "update"]
    assert sequence == list(range(1, len(sequence) + 1))
