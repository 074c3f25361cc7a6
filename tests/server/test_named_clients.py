"""A trader for named clients sees and does nothing of the firm's or of another client's (SPIMEX 4.4, 4.5).

The tests walk the unions of `messages`, so a new record, command or query fails here until it has its place.
"""

import typing
from datetime import date

import msgspec
import pytest
from msgspec import inspect

from engine.core.exchange import may_send
from engine.core.state import State
from engine.protocol import archive, clearing, commands, control, queries, second_factor, setup, tenders
from engine.protocol.accounts import Clearing
from engine.protocol.billing import ImposeFine
from engine.protocol.desk import Notice, NoticeKind, document_claim
from engine.protocol.directory import Participant, User
from engine.protocol.holdings import GiveCost, ListHoldings
from engine.protocol.messages import AnyCommand, AnyQuery, AnyRecord
from engine.protocol.shipping import ListSupplies
from engine.protocol.solvency import ListDebts
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop
from engine.protocol.terms import LoanKind, OrderState, PhaseAction, Role, Stage, TenderKind
from engine.protocol.trading import Offer, Order
from engine.server import visibility
from tests.server.test_rights import RIGHTS, SESSION_REQUESTS, STOP
from tests.support.bourse import Bourse, future_command, loan
from tests.support.floor import (
    ADMIN,
    BUY,
    FIRM_X,
    FIRM_Y,
    FIRM_Z,
    MAKLER,
    MONEY,
    NOW,
    OPERATOR,
    SELL,
    TODAY,
    X_CLIENT_1,
    X_CLIENT_2,
    X_LIMITED,
    X,
    Y,
    Z,
    paper,
)

pytestmark = pytest.mark.rule("SPIMEX 4.4", "SPIMEX 4.5")
NOT_HIS = pytest.mark.parametrize("client", ["", X_CLIENT_2], ids=["firm", "other-client"])
RECORDS = typing.get_args(AnyRecord)
# The core's own, and those that the feed or a query makes for whoever may have them.
NEVER_VIEWED = {
    *("Tally", "Breaker", "Claim", "Dossier", "Series", "Underwriting", "Peak"),
    *("Fill", "Offer", "Bid", "Holding", "Places", "Print", "Quote", "Depth", "Candles", "TenderDepth"),
    *("Profile", "SpecialPlan", "Sheet", "Job", "Instant", "Presence", "Scan"),
}
_FIRMS = {"participant", "initiator", "lender", "borrower", "counterparty"}
_ACCOUNTS = {"account", "money_account", "goods_account", "source", "target", "payer", "payee"}


def seen(floor, user, records):
    return visibility.view(floor.state, floor.state.users[user], records)


def owned_by(client, kind):
    """Any value of the type, with each field that names an owner naming X's firm, or that client of it."""
    if isinstance(kind, inspect.StructType):
        owner = client or FIRM_X
        codes = {"Account": f"{owner}-M1", "User": X, "Customer": client or X_CLIENT_2}
        known = dict.fromkeys(_FIRMS, FIRM_X) | dict.fromkeys(_ACCOUNTS, f"{owner}-M1")
        known |= {"client": client, "owner": owner, "ticker": "COAL"}
        known["code"] = codes.get(kind.cls.__name__, FIRM_X)
        given = {"clients": (client,)} if kind.cls is Notice and client else {}
        if kind.cls is tenders.TenderTerms:
            given = {"invited": (FIRM_Y,)}
        for field in kind.fields:
            if field.name in known and isinstance(field.type, inspect.StrType):
                given[field.name] = known[field.name]
            elif field.required:
                given[field.name] = owned_by(client, field.type)
        return kind.cls(**given)
    if isinstance(kind, inspect.VarTupleType):
        return (owned_by(client, kind.item_type),)
    if isinstance(kind, inspect.TupleType):
        return tuple(owned_by(client, each) for each in kind.item_types)
    if isinstance(kind, inspect.UnionType):
        return owned_by(client, kind.types[0])
    if isinstance(kind, inspect.EnumType):
        return next(iter(kind.cls))
    if isinstance(kind, inspect.LiteralType):
        return kind.values[0]
    return {inspect.StrType: "", inspect.DictType: {}, inspect.DateType: date.min}.get(type(kind), 0)


def test_every_kind_of_record_is_either_shown_to_someone_or_meant_not_to_be(floor):
    hidden = set()
    for kind in RECORDS:
        record = owned_by("", inspect.type_info(kind))
        if not any(seen(floor, user, [record]) for user in (ADMIN, MAKLER, OPERATOR)):
            hidden.add(kind.__name__)
    # A call is its own operator's alone, and a given cost its owner's.
    assert hidden == NEVER_VIEWED | {"Call", "GivenCost"}


def test_no_public_record_has_an_owner():
    owners = {*_FIRMS, *_ACCOUNTS, "client", "owner", "buyer", "seller"}
    assert [kind for kind in visibility.PUBLIC if owners.intersection(kind.__struct_fields__)] == []


@NOT_HIS
def test_he_is_shown_no_kind_of_record_that_is_not_his(floor, client):
    private = [owned_by(client, inspect.type_info(kind)) for kind in RECORDS if kind not in visibility.PUBLIC]
    # Only where his firm may trade, and the price at which a future was cleared.
    assert [type(record) for record in seen(floor, X_LIMITED, private)] == [Participant, Clearing]
    assert len(seen(floor, X, private)) > 20


def test_of_his_own_client_he_is_shown_all_that_the_firm_is(floor):
    shown = 0
    for kind in RECORDS:
        his, others = (owned_by(client, inspect.type_info(kind)) for client in (X_CLIENT_1, X_CLIENT_2))
        if his != others and kind is not Order:
            assert seen(floor, X_LIMITED, [his]) == seen(floor, X, [his]), kind
            shown += bool(seen(floor, X_LIMITED, [his]))
    assert shown > 12


@pytest.mark.parametrize("kind", NoticeKind)
def test_a_stored_notice_that_names_no_client_is_the_firms_whatever_its_figures_say(kind):
    stored = {"type": "notice", "number": 1, "time": NOW, "kind": kind, "text": "", "participant": FIRM_X}
    notice = msgspec.convert(stored | {"figures": {"client": X_CLIENT_1}}, Notice)
    his, firms = (User("U", "", Role.TRADER, FIRM_X, clients) for clients in ((X_CLIENT_1,), ()))
    assert visibility.view(State(), his, [notice]) == ()
    assert visibility.view(State(), firms, [notice]) == (notice,)


@pytest.mark.parametrize(
    ("client", "told"),
    [(X_CLIENT_1, {"margin_call", "closed_out"}), (X_CLIENT_2, set())],
    ids=["his", "other"],
)
def test_a_margin_call_and_a_close_out_reach_him_only_for_his_client_and_a_fine_never(client, told):
    b = Bourse(future_command(date(2027, 3, 15)), rich=False)
    # 100 contracts take 4,000 ₽ of margin, and lose 2,000 ₽ at 950.
    b.pay_in(f"{client}-M1", "RUB", 4000_00 - MONEY)
    b.deal(X, Y, 100, 1000, "IDX", client=client)
    b.deal(Y, Z, 1, 950, "IDX")
    b.send(MAKLER, control.SetPhase(PhaseAction.CLOSE, "Конец"))
    b.morning(1)
    b.send(MAKLER, clearing.CloseOut(f"{client}-M1", "Не внёс"))
    b.send(MAKLER, ImposeFine(FIRM_X, 2, "Нарушение"))
    private = [notice for notice in b.latest(Notice) if notice.participant]
    assert {n.kind for n in seen(b, X, private)} >= {"margin_call", "closed_out", "fine"}
    kinds = {n.kind for n in seen(b, X_LIMITED, private)}
    assert (kinds >= told and "fine" not in kinds) if told else not kinds


def test_a_notice_for_two_clients_does_not_name_one_to_the_others_trader(floor):
    floor.order(X, SELL, 1, 5000, client=X_CLIENT_1)
    floor.order(X, BUY, 1, 5000, client=X_CLIENT_2)
    floor.send(MAKLER, control.AnnulTrade(1, "Ошибка"))
    private = [notice for notice in floor.latest(Notice) if notice.participant]
    assert [set(n.clients) for n in seen(floor, X, private)] == [{X_CLIENT_1, X_CLIENT_2}]
    assert [n.clients for n in seen(floor, X_LIMITED, private)] == [(X_CLIENT_1,)]


def test_he_learns_that_the_firm_is_suspended_but_not_why(floor):
    floor.send(MAKLER, control.SuspendParticipant(FIRM_X, "Манипулирование"))
    notice = floor.latest(Notice)[-1:]
    assert [[n.text for n in seen(floor, user, notice)] for user in (X, X_LIMITED, Y)] == [
        ["Манипулирование"],
        [""],
        [],
    ]


def test_an_offer_is_the_firms_unless_it_names_his_alias(floor):
    to_the_firm = floor.order(Z, SELL, 1, 5000, counterparty=FIRM_X)
    assert seen(floor, X_LIMITED, [to_the_firm]) == ()
    answer = {"client": X_CLIENT_1, "counterparty": FIRM_Z}
    refusal = floor.refused_order(X_LIMITED, BUY, 1, 5000, answers=to_the_firm.number, **answer)
    assert refusal.reason == "unknown_order"

    floor.send(ADMIN, setup.SaveUser("Он", Role.TRADER, code=X_LIMITED, clients=(X_CLIENT_1,), alias="K1"))
    to_him = floor.order(Z, SELL, 2, 5000, counterparty=FIRM_X, alias="K1")
    assert [type(record) for record in seen(floor, X_LIMITED, [to_him])] == [Offer]
    floor.order(X_LIMITED, BUY, 2, 5000, answers=to_him.number, **answer)
    assert floor.trades == [(5000, 2)]


def test_he_stops_seeing_his_own_orders_for_a_client_that_is_taken_from_him(floor):
    order = floor.order(X_LIMITED, BUY, 1, 4900, client=X_CLIENT_1)
    floor.send(ADMIN, setup.SaveUser("Он", Role.TRADER, code=X_LIMITED, clients=(X_CLIENT_2,)))
    assert seen(floor, X_LIMITED, [order]) == ()


def _auction(client):
    terms = tenders.TenderTerms(TenderKind.DEPOSIT, "DEP", TODAY, 1, tenders.Schedule(collect=NOW))
    return tenders.AnnounceTender(terms, client=client)


def _frozen(b, client):
    number = b.send(X, _auction(client))[0].number
    b.order(Z, BUY, 1, 16_00, "DEP", tender=number)
    return b.send(MAKLER, tenders.MoveTender(number, "Пора", Stage.FROZEN))[0].number


def _lent(b, client):
    b.send(X, clearing.SetLine(FIRM_Z, MONEY))
    b.order(X, SELL, 1, 16_00, "CALL", client=client)
    b.order(Z, BUY, 1, 16_00, "CALL")
    return max(b.state.contracts)


def _order(b, client):
    return b.order(X, BUY, 1, 4900, "COAL", client=client).number


def _stop(b, client):
    return b.send(X, PlaceStop("COAL", BUY, STOP, client))[0].number


# Each as the firm's own trader may send it, about the firm or the client.
TRADERS_COMMANDS = {
    commands.PlaceOrder: lambda b, client: commands.PlaceOrder("COAL", BUY, 4900, 1, client=client),
    commands.AmendOrder: lambda b, client: commands.AmendOrder(_order(b, client), 4910, 1),
    commands.CancelOrder: lambda b, client: commands.CancelOrder(_order(b, client)),
    commands.CancelAll: lambda b, client: _order(b, client) and commands.CancelAll(client=client),
    PlaceStop: lambda b, client: PlaceStop("COAL", BUY, STOP, client),
    AmendStop: lambda b, client: AmendStop(_stop(b, client), STOP),
    CancelStop: lambda b, client: CancelStop(_stop(b, client)),
    GiveCost: lambda b, client: GiveCost(f"{client or FIRM_X}-G1", "COAL", 5000),
    commands.DeclineOffer: lambda b, client: commands.DeclineOffer(
        b.order(Y, SELL, 1, 5000, "COAL", counterparty=FIRM_X).number
    ),
    tenders.AnnounceTender: lambda b, client: _auction(client),
    tenders.AllocateTender: lambda b, client: tenders.AllocateTender(_frozen(b, client), 16_00, 1),
    tenders.VoidTender: lambda b, client: tenders.VoidTender(_frozen(b, client), "Нет спроса"),
    clearing.SetCap: lambda b, client: clearing.SetCap(client or X_CLIENT_1, 1),
    clearing.SetLine: lambda b, client: clearing.SetLine(FIRM_Y, 1),
    clearing.Recall: lambda b, client: clearing.Recall(_lent(b, client)),
}
ABOUT_HIMSELF = {setup.ChangePassword, second_factor.SetSecondFactor, second_factor.DropSecondFactor}


def test_every_command_that_a_trader_may_send_is_tried():
    kinds = typing.get_args(AnyCommand)
    open_to_him = {kind for kind in kinds if may_send(Role.TRADER, owned_by("", inspect.type_info(kind)))}
    assert open_to_him == TRADERS_COMMANDS.keys() | ABOUT_HIMSELF


@NOT_HIS
@pytest.mark.parametrize("kind", TRADERS_COMMANDS, ids=lambda kind: kind.__name__)
def test_a_command_that_works_for_the_firms_trader_does_nothing_for_him(kind, client):
    b = Bourse(loan("CALL", "deposit", 0, form=LoanKind.DEMAND))
    b.send(ADMIN, setup.SaveParticipant("Икс", code=FIRM_X, initiator=True))
    command = TRADERS_COMMANDS[kind](b, client)
    outcome = b.exchange.handle(X_LIMITED, command, b.time)
    assert [e for e in outcome.events if not (isinstance(e, Order) and e.state is OrderState.REFUSED)] == []
    assert outcome.refusal or not outcome.results
    assert b.send(X, command)


def _reports():
    scopes = [archive.Scope(participant=FIRM_X), archive.Scope(clients=(X_CLIENT_2,))]
    scopes += [archive.Scope(account=f"{owner}-M1") for owner in (FIRM_X, X_CLIENT_2)]
    return [archive.Report(form, scope) for form in archive.Form for scope in scopes]


_REGISTERS = typing.get_args(typing.get_type_hints(archive.SearchRegister)["register"])
PRYING = {
    queries.Follow: [queries.Follow(("COAL",))],
    queries.DayHistory: [queries.DayHistory()],
    queries.ListCandles: [queries.ListCandles("COAL", 1)],
    queries.ListPrices: [queries.ListPrices("COAL")],
    queries.ListTenders: [queries.ListTenders()],
    queries.GetTender: [queries.GetTender(1)],
    queries.ListPostings: [queries.ListPostings(f"{owner}-M1", "RUB") for owner in (FIRM_X, X_CLIENT_2)],
    queries.FindClaims: [queries.FindClaims((document_claim("secret"), "secret key", "his key"))],
    ListHoldings: [ListHoldings()],
    ListDebts: [ListDebts()],
    ListSupplies: [ListSupplies()],
    archive.PreviewReport: list(map(archive.PreviewReport, _reports())),
    archive.SearchRegister: [archive.SearchRegister(name, number=n) for name in _REGISTERS for n in (0, 1)],
}


def test_no_query_tells_him_of_the_firm_or_of_another_client(bourse_engine):
    # A document's job is its maker's alone, and holds what its preview does.
    jobs = {archive.ReadReport, archive.DropReport}
    asked = {k for k in set(typing.get_args(AnyQuery)) - SESSION_REQUESTS if "trader" in RIGHTS[k][0]}
    assert asked == PRYING.keys() | jobs

    x, z, makler, his = map(bourse_engine.client, (X, Z, MAKLER, X_LIMITED))
    bourse_engine.client(ADMIN).request(setup.SaveParticipant("Икс", code=FIRM_X, initiator=True))
    for client in ("", X_CLIENT_2):
        z.sell("COAL", 1, 5000)
        x.buy("COAL", 2, 5000, client=client, comment="secret", once=f"secret key{client}")
        x.request(commands.CancelAll())
        x.request(tenders.VoidTender(x.request(_auction(client))[0].number, "Нет спроса"))
    written = commands.PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper("secret"))
    bourse_engine.client(OPERATOR).request(written)
    makler.request(control.AnnulTrade(1, "secret"))
    makler.request(ImposeFine(FIRM_X, 1, "secret"))
    own = his.buy("COAL", 1, 4800, client=X_CLIENT_1, once="his key")
    makler.request(control.SetPhase(PhaseAction.CLOSE, "Конец"))

    def told(client, query):
        return msgspec.json.encode(client.link.submit(query).result(60).records).decode()

    private = ("secret", "SECRET", X_CLIENT_2, "Завод", f"{FIRM_X}-", X)
    for kind, prying in PRYING.items():
        for query in prying:
            answer = told(his, query)
            assert [word for word in private if word in answer] == [], query
        if kind in (queries.DayHistory, queries.FindClaims, archive.PreviewReport, archive.SearchRegister):
            assert any(word in told(x, query) for query in prying for word in private), kind
    assert [claim.number for claim in his.request(*PRYING[queries.FindClaims])] == [own.number]
    for report in (
        archive.Report(archive.Form.BILL),
        archive.Report(archive.Form.ORDERS, _reports()[1].scope),
    ):
        assert his.link.submit(archive.MakeReport(report, "csv")).result(60).refusal
