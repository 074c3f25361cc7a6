"""Running an auction with one initiator: its stages, its bids and its allocation."""

from collections.abc import Container
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from engine.checks import admission, allocation, bidding
from engine.core.matching import endings, policies, trades
from engine.core.money import cover
from engine.core.state import State, fields
from engine.core.state.notices import notify
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.clock import MINUTE, next_minute
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.tenders import MAX_BIDS, AllocateTender, Tender, VoidTender
from engine.protocol.terms import OrderState, Role, Stage, TenderKind
from engine.protocol.trading import Order

_GRACE = 10 * MINUTE


def running(state: State, number: int, sender: User | None = None) -> Tender:
    """To a trader, an auction that is not theirs to decide is one that does not exist."""
    tender = state.tenders.get(number)
    if tender is None or tender.stage.is_over or (sender and not tender.is_run_by(sender)):
        raise Refused(Reason.UNKNOWN_TENDER, number=number)
    return tender


def counter_order(state: State, tender: Tender, price: int | None, lots: int) -> Order:
    """The initiator's own, which meets the bids (SPVB 5.1.1(11))."""
    terms = tender.terms
    given = terms.ticker, terms.kind.bid_side.opposite, price or 1, lots, tender.initiator, tender.user
    return Order(
        state.next_number(Order), state.time, *given, tender.client, tender.account, tender=tender.number
    )


def admit_bid(
    state: State, instrument: Instrument, bid: Order, trader: User, replaced: Order | None
) -> Order:
    """As `bidding.admit`, and by what only the engine knows: the initiator's owner and the others' bids."""
    bid = bidding.admit(state, bid, trader, replaced)
    tender, conflict = state.tenders[bid.tender], policies.SELF_TRADE[state.profile(instrument).self_trade]
    if reason := conflict(state, bid, counter_order(state, tender, None, 0)):
        raise Refused(reason)
    if len(state.bids[tender.number]) >= MAX_BIDS and not replaced:
        raise Refused(Reason.TOO_MANY_BIDS, most=MAX_BIDS)
    return bid


def tell(state: State, tender: Tender, kind: NoticeKind, text: str, **figures: object) -> None:
    """Everyone; or the initiator and those invited."""
    invited = [
        state.clients[code].participant if code in state.clients else code for code in tender.terms.invited
    ]
    for participant in dict.fromkeys([tender.initiator, *invited]) if invited else ("",):
        notify(state, kind, text, participant, tender.terms.ticker, number=tender.number, **figures)


def enter(state: State, tender: Tender, stage: Stage, reason: str = "") -> Tender:
    tell(state, tender, NoticeKind.TENDER, reason, stage=stage)
    frozen = state.time if stage is Stage.FROZEN else tender.frozen
    return state.emit(replace(tender, stage=stage, frozen=frozen, ended=state.time if stage.is_over else 0))


def follow(state: State, tender: Tender, late: bool = False) -> None:
    """Take the stages whose time has come. `late`: the engine was down then, so nothing is decided."""
    while 0 < tender.due <= state.time and tender.next_stage:
        tender = enter(state, tender, tender.next_stage)
    if late or not 0 < tender.due <= state.time:
        return
    cutoff = allocation.marginal(tender.terms, _bids(state, tender), tender.terms.lots)
    try:
        if not tender.terms.automatic:
            raise Refused(Reason.NOT_DECIDED)
        if cutoff is None:
            raise Refused(Reason.NOTHING_ALLOCATED)
        _allocate(state, tender, cutoff, tender.terms.lots, tender.user)
    except Refused as error:
        void(state, replace(tender, refusal=error.refusal))


def after_absence(state: State) -> None:
    """A time to decide that ran out while the engine was down is given again, briefly."""
    for tender in list(state.tenders.values()):
        if tender.stage is Stage.FROZEN and 0 < tender.due <= state.time:
            plan = replace(tender.terms.schedule, decide=next_minute(state.time + _GRACE))
            state.emit(replace(tender, terms=replace(tender.terms, schedule=plan)))


def lapse(state: State, last_day: date) -> None:
    for tender in list(state.tenders.values()):
        if not tender.stage.is_over and tender.terms.day <= last_day:
            void(state, replace(tender, refusal=Refusal.of(Reason.NOT_DECIDED)))


def void_all(state: State, tickers: Container[str], reason: str) -> list[Tender]:
    chosen = [t for t in state.tenders.values() if not t.stage.is_over and t.terms.ticker in tickers]
    return [void(state, tender, reason) for tender in chosen]


def void(state: State, tender: Tender, reason: str = "") -> Tender:
    for bid in _bids(state, tender):
        endings.end(state, bid, OrderState.EXPIRED)
    return enter(state, replace(tender, reason=reason), Stage.VOID, reason)


def declare_void(state: State, sender: User, command: VoidTender) -> list[Tender]:
    return [void(state, running(state, command.number, sender), fields.required(command.reason, "reason"))]


def allocate(state: State, sender: User, command: AllocateTender) -> list[Tender]:
    tender = running(state, command.number, sender)
    if sender.role is Role.MAKLER:
        fields.required(command.reason, "reason")
    if tender.stage is not Stage.FROZEN or tender.terms.day != state.venue.day:
        raise Refused(Reason.NOT_FROZEN)
    if command.bids not in (None, len(state.bids[tender.number])):
        raise Refused(Reason.BIDS_CHANGED)
    if not 0 < command.lots <= tender.terms.lots:
        raise Refused(Reason.BAD_QUANTITY, most=tender.terms.lots)
    return [_allocate(state, tender, command.cutoff, command.lots, sender.code)]


def _bids(state: State, tender: Tender) -> list[Order]:
    return list(state.bids[tender.number].values())


def _allocate(state: State, tender: Tender, cutoff: int, lots: int, user: str) -> Tender:
    terms, bids = tender.terms, _bids(state, tender)
    instrument, market = state.instruments[terms.ticker], state.markets[terms.ticker]
    if market.cause and not market.cause.is_breaker:
        raise Refused(Reason.HALTED, ticker=terms.ticker)
    bidding.check_rate(instrument, terms, cutoff)
    awards, result = allocation.allocate(terms, instrument, bids, cutoff, lots)
    if not awards:
        raise Refused(Reason.NOTHING_ALLOCATED)
    if result.value > MAX_AMOUNT:
        raise Refused(Reason.TOO_LARGE, most=plain(MAX_AMOUNT, MONEY_PRECISION))
    own = replace(counter_order(state, tender, cutoff, result.lots), user=user)
    _, own = admission.identify(state, instrument, own, state.users[tender.user])
    # It needs what its trades come to, whatever the cut-off.
    cover.check(state, instrument, cover.as_traded(instrument, own, result.lots, result.value))

    for award in awards:
        bid = state.orders[award.number]
        cover.release(state, instrument, bid)
        trades.record(state, instrument, own, bid, award.price, award.lots)
        if bid.budget or award.lots == bid.lots:
            trades.fill(state, bid, award.lots)
        else:
            state.emit(replace(bid, filled=award.lots, state=OrderState.KILLED, ended=state.time))
    for bid in _bids(state, tender):
        endings.end(state, bid, OrderState.KILLED)
    state.emit(replace(own, filled=own.lots, state=OrderState.FILLED, ended=state.time))
    if terms.kind is TenderKind.COUPON and instrument.bond:
        state.emit(replace(instrument, bond=instrument.bond.at_rate(Fraction(instrument.decimal(cutoff)))))
    return enter(state, replace(tender, result=result), Stage.ALLOCATED)
