"""Who may see what. Every record that leaves the engine, the public feed aside, passes through `view`.

A kind of record that is not named here is shown to nobody.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, cast

from msgspec.structs import replace

from engine.core.solvency.losses import merged
from engine.core.state import State
from engine.protocol.accounts import (
    CLEARING_HOUSE,
    Cap,
    Clearing,
    Contract,
    CreditLine,
    Delivery,
    Exposure,
    Move,
    Position,
    Posting,
    Rate,
    Shortfall,
    Special,
)
from engine.protocol.billing import Bill, Dues, Fine, Membership, Tariffs
from engine.protocol.changes import PendingChange
from engine.protocol.day import Auction, CalendarDay, Index, PartialDayOff, PlannedHalt, Price, Timetable
from engine.protocol.desk import (
    EVERY_CLIENT,
    Action,
    Call,
    Correction,
    Draft,
    Notice,
    NoticeKind,
    Transfer,
    Verdict,
)
from engine.protocol.directory import Account, Board, Customer, Participant, Record, Section, User, Venue
from engine.protocol.holdings import GivenCost
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import CorporateAction, Entitlement, Issue
from engine.protocol.messages import AnyRecord
from engine.protocol.oversight import Alert, Case, Quoting, Watch
from engine.protocol.papers import IssuedPaper, Requisites
from engine.protocol.shipping import Supply
from engine.protocol.solvency import (
    Dated,
    Debt,
    Fund,
    Risk,
    Termination,
    Valuation,
    contributor,
    fund_account,
)
from engine.protocol.stops import Stop
from engine.protocol.tenders import Bid, Tender
from engine.protocol.terms import BUY, SELL, OrderState, Role, Side
from engine.protocol.trading import Balance, Fill, Market, Offer, Order, Party, Trade

M = TypeVar("M", Move, Posting)
_View = Callable[[State, User, Any], Sequence[Record]]
# The administrator sets the exchange up, and has no business with its orders.
FLOOR_STAFF = frozenset({Role.MAKLER, Role.OPERATOR})
# That the firm is suspended, and loses its drafts, concerns all its traders. Why, may be a disciplinary case.
_FOR_THE_FIRMS_REASONS = frozenset(
    {
        NoticeKind.SUSPENDED,
        NoticeKind.RESTORED,
        NoticeKind.PARTLY_SUSPENDED,
        NoticeKind.SUSPENSION_LIFTED,
        NoticeKind.DRAFTS_WITHDRAWN,
    }
)


def _order(state: State, viewer: User, order: Order) -> Sequence[Record]:
    # Its sender is shown a refusal, even of an order for a client that is not his.
    own = viewer.represents(order.participant, order.client) or (
        order.user == viewer.code and order.state is OrderState.REFUSED
    )
    seen: list[Record] = [order] if own else []
    if order.counterparty and order.is_addressed_to(viewer) and order.state is not OrderState.REFUSED:
        terms = order.ticker, order.side, cast(int, order.price), order.remaining or order.lots
        sender = order.participant, order.state, order.reference, order.sender_alias
        seen.append(Offer(order.number, order.time, *terms, *sender))
    return seen


def _trade(state: State, viewer: User, trade: Trade) -> Sequence[Record]:
    # SPB 11.3. An instrument never becomes a future or ceases to be one once it has traded.
    central = state.instruments[trade.ticker].future is not None
    return [
        Fill(
            trade.number,
            trade.time,
            trade.ticker,
            side,
            trade.price,
            trade.lots,
            trade.value,
            own.order,
            own.money_account if side is BUY else own.goods_account,
            own.client,
            CLEARING_HOUSE if central else other.participant if trade.addressed or trade.tender else "",
            trade.annulled,
            trade.accrued,
            trade.tender,
            trade.settles,
            trade.forced,
            trade.fee,
            None if trade.phase.is_call else trade.aggressor,
        )
        for side, own, other in (
            (BUY, trade.buyer, trade.seller),
            (SELL, trade.seller, trade.buyer),
        )
        if viewer.represents(own.participant, own.client)
    ]


def _tender(state: State, viewer: User, tender: Tender) -> Sequence[Record]:
    """A bidder learns its own limit and that it is invited, and nothing of the others'."""
    if tender.is_run_by(viewer):
        return (tender,)
    terms, firm = tender.terms, viewer.participant
    clients = (
        code
        for code in terms.invited
        if code in state.clients and viewer.represents(state.clients[code].participant, code)
    )
    invited = (*([firm] if firm in terms.invited else []), *clients)
    if terms.invited and not invited:
        return ()
    limit = terms.limit_of(firm) if viewer.represents(firm) or firm not in terms.most_values else None
    terms = replace(terms, invited=invited, most_value=limit, most_values={})
    return (replace(tender, terms=terms, client="", account="", user="", refusal=None),)


def _contract(state: State, viewer: User, contract: Contract) -> Sequence[Record]:
    """Its parties know each other, but not each other's clients and accounts."""
    lender, borrower = _party(viewer, contract.lender), _party(viewer, contract.borrower)
    own = lender is contract.lender or borrower is contract.borrower
    return (replace(contract, lender=lender, borrower=borrower),) if own else ()


def _supply(state: State, viewer: User, supply: Supply) -> Sequence[Record]:
    """As a loan's contract. What stands behind the seller is its own affair."""
    buyer, seller = _party(viewer, supply.buyer), _party(viewer, supply.seller)
    if seller is not supply.seller:
        if buyer is not supply.buyer:
            return ()
        supply = replace(supply, guarantor="", written_off=0)
    return (replace(supply, buyer=buyer, seller=seller),)


def _party(viewer: User, party: Party) -> Party:
    """Itself if it is the viewer's, and else only its participant."""
    return (
        party if viewer.represents(party.participant, party.client) else Party(0, party.participant, "", "")
    )


def _delivery(state: State, viewer: User, delivery: Delivery) -> Sequence[Record]:
    moves = [move for each in delivery.moves if (move := _own_side(state, viewer, each))]
    holds = tuple(hold for hold in delivery.holds if _holds(state, viewer, hold.account))
    guarantor = _own_or_blank(state, viewer, delivery.guarantor)
    return (replace(delivery, moves=tuple(moves), holds=holds, guarantor=guarantor),) if moves else ()


def _debt(state: State, viewer: User, debt: Debt) -> Sequence[Record]:
    """The debtor sees all of it but who bears it. A bearer sees its own part, but not whose debt it is."""
    if _holds(state, viewer, debt.account):
        parts = (replace(part, account=_own_or_blank(state, viewer, part.account)) for part in debt.parts)
        return (replace(debt, parts=merged(parts)),)
    own = tuple(part for part in debt.parts if _holds(state, viewer, part.account))
    return (replace(debt, account="", parts=own, principal=0, rate=0, accrued=None),) if own else ()


def _termination(state: State, viewer: User, ended: Termination) -> Sequence[Record]:
    payer, payee = (_own_or_blank(state, viewer, code) for code in (ended.payer, ended.payee))
    return (replace(ended, payer=payer, payee=payee),) if payer or payee else ()


def _posting(state: State, viewer: User, posting: Posting) -> Sequence[Record]:
    seen = _own_side(state, viewer, posting)
    return (seen,) if seen else ()


def _own_side(state: State, viewer: User, move: M) -> M | None:
    source, target = (_own_or_blank(state, viewer, code) for code in (move.source, move.target))
    return replace(move, source=source, target=target) if source or target else None


def _own_or_blank(state: State, viewer: User, code: str) -> str:
    return code if _holds(state, viewer, code) else ""


def _holds(state: State, viewer: User, code: str) -> bool:
    if account := state.accounts.get(code):
        return viewer.represents(account.participant, account.client)
    return viewer.represents(contributor(code))


def accounts_held(state: State, viewer: User) -> list[str]:
    """With its participant's contribution to the fund. Safe from any thread: the codes are copied at once."""
    codes = [*state.accounts, fund_account(viewer.participant)]
    return [code for code in codes if _holds(state, viewer, code)]


def _notice(state: State, viewer: User, notice: Notice) -> Sequence[Record]:
    """One that names no client, as none did in earlier releases, is the firm's."""
    firm = notice.participant
    if not firm or viewer.represents(firm):
        return (notice,)
    text = "" if notice.kind in _FOR_THE_FIRMS_REASONS else notice.text
    if firm == viewer.participant and EVERY_CLIENT in notice.clients:
        return (replace(notice, text=text, clients=(EVERY_CLIENT,)),)
    own = tuple(client for client in notice.clients if viewer.represents(firm, client))
    return (replace(notice, text=text, clients=own),) if own else ()


def _participant(state: State, viewer: User, firm: Participant) -> Sequence[Record]:
    """All its users learn where it may trade, but not all what it is billed for."""
    if viewer.represents(firm.code):
        return (firm,)
    return (replace(firm, workplaces={}),) if firm.code == viewer.participant else ()


def _if_own(state: State, viewer: User, record: Any) -> Sequence[Record]:
    """By its `account`, or else by its `participant` and, if it has one, its `client`."""
    if account := getattr(record, "account", ""):
        return (record,) if _holds(state, viewer, account) else ()
    own = viewer.represents(getattr(record, "participant", ""), getattr(record, "client", ""))
    return (record,) if own else ()


def _requisites(state: State, viewer: User, requisites: Requisites) -> Sequence[Record]:
    return _if_own(state, viewer, requisites) if requisites.participant else (requisites,)


def _given_cost(state: State, viewer: User, cost: GivenCost) -> Sequence[Record]:
    return () if viewer.role.is_staff else _if_own(state, viewer, cost)


def _cap(state: State, viewer: User, cap: Cap) -> Sequence[Record]:
    client = state.clients.get(cap.owner)
    own = viewer.represents(client.participant, client.code) if client else viewer.represents(cap.owner)
    return (cap,) if own else ()


def _action(viewer: User, line: Action) -> bool:
    if line.draft:
        return viewer.role in FLOOR_STAFF
    return viewer.role.is_staff and viewer.role is line.role


def _whole_if(test: Callable[[User, Any], bool]) -> _View:
    return lambda state, viewer, record: (record,) if test(viewer, record) else ()


# Most kinds need only their name in one of these lists. An owned one says whose it is: see `_if_own`.
PUBLIC = (
    Venue,
    Section,
    Board,
    Instrument,
    Market,
    Timetable,
    CalendarDay,
    PlannedHalt,
    Auction,
    Price,
    Index,
    Rate,
    Tariffs,
    Valuation,
    PendingChange,
    PartialDayOff,
    CorporateAction,
)
FOR_OWNER_AND_STAFF = (
    Balance,
    Exposure,
    Position,
    Shortfall,
    Risk,
    Dated,
    Fund,
    Quoting,
    Bill,
    Fine,
    Dues,
    Membership,
    IssuedPaper,
    Issue,
    Entitlement,
)

# What a role is shown whole, whoever's it is.
_FOR_STAFF = (
    *PUBLIC, *FOR_OWNER_AND_STAFF, Requisites, Participant, Customer, User, Account, Supply, Posting, Debt,
)  # fmt: skip
_FOR_THE_FLOOR = (
    *_FOR_STAFF, Order, Stop, Trade, Tender, Contract, Delivery, Termination, Cap, CreditLine, Clearing,
    Notice, Draft, Correction,
)  # fmt: skip
_WHOLE: dict[Role, frozenset[type[Record]]] = {
    **dict.fromkeys(Role, frozenset(PUBLIC)),
    Role.ADMIN: frozenset({*_FOR_STAFF, Transfer}),
    Role.OPERATOR: frozenset(_FOR_THE_FLOOR),
    Role.MAKLER: frozenset({*_FOR_THE_FLOOR, Watch, Alert, Case, Special, Verdict, Action}),
}
# What anyone else is shown of a record.
_VIEWS: dict[type[Record], _View] = {
    **dict.fromkeys((*FOR_OWNER_AND_STAFF, Account), _if_own),
    Requisites: _requisites,
    Order: _order,
    Stop: _whole_if(lambda v, r: v.represents(r.participant, r.client)),
    Trade: _trade,
    Participant: _participant,
    Customer: _whole_if(lambda v, r: v.represents(r.participant, r.code)),
    User: _whole_if(lambda v, r: r.code == v.code),
    Tender: _tender,
    Contract: _contract,
    Supply: _supply,
    Delivery: _delivery,
    Posting: _posting,
    Debt: _debt,
    Termination: _termination,
    Cap: _cap,
    CreditLine: _whole_if(lambda v, r: v.represents(r.lender) or v.represents(r.borrower)),
    Clearing: _whole_if(lambda v, r: bool(r.ticker)),
    GivenCost: _given_cost,
    Notice: _notice,
    Call: _whole_if(lambda v, r: r.operator == v.code),
    Action: _whole_if(_action),
}
SEEN_BY_PARTICIPANTS = _WHOLE[Role.TRADER].union(_VIEWS) - {Call, Action}


def view(state: State, viewer: User, records: Iterable[Record]) -> tuple[AnyRecord, ...]:
    """The records, or such parts of them as the viewer may see."""
    seen: list[Any] = []
    whole = _WHOLE[viewer.role]
    for record in records:
        if type(record) in whole:
            seen.append(record)
        elif show := _VIEWS.get(type(record)):
            seen += show(state, viewer, record)
    return tuple(seen)


def bids(state: State, viewer: User, tender: Tender, orders: list[Order], trades: list[Trade]) -> list[Bid]:
    """The register of an auction's bids.

    Its initiator sees those that stood at the freeze, and none before.
    """
    side, found = tender.terms.kind.bid_side, []
    won = {(t.buyer if side is Side.BUY else t.seller).order: t for t in trades if not t.annulled}
    for order in (order for order in orders if order.side is side):
        name, trade = state.participants[order.participant].name, won.get(order.number)
        terms = order.price, 0 if order.budget else order.lots, order.budget, order.state
        result = (trade.lots, trade.price, trade.value) if trade else (0, None, 0)
        bid = Bid(order.number, order.time, tender.number, order.participant, name, *terms, *result)
        own = viewer.role in FLOOR_STAFF or viewer.represents(order.participant, order.client)
        if own or (tender.frozen and bid.stands and tender.is_run_by(viewer)):
            found.append(bid)
    return found
