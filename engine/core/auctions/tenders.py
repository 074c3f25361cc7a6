"""Running an auction with one initiator: its stages, its bids and its allocation."""

from collections.abc import Container
from datetime import date

from msgspec.structs import replace

from engine.checks import admission, allocation, bidding
from engine.core.auctions import tender_hours, underwriting
from engine.core.matching import endings, policies, trades
from engine.core.money import cover
from engine.core.state import State, fields
from engine.core.state.notices import AllAt, notify, notify_each
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT
from engine.protocol.clock import MINUTE
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.tenders import MAX_BIDS, AllocateTender, Tender, TenderTerms, VoidTender
from engine.protocol.terms import OrderState, Role, Stage
from engine.protocol.trading import Order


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
    ticker, figures = tender.terms.ticker, figures | {"number": tender.number}
    if invited := [code if code in state.clients else AllAt(code) for code in tender.terms.invited]:
        notify_each(state, kind, text, [tender.client or tender.initiator, *invited], ticker, **figures)
    else:
        notify(state, kind, text, "", ticker, **figures)


def enter(state: State, tender: Tender, stage: Stage, reason: str = "") -> Tender:
    tell(state, tender, NoticeKind.TENDER, reason, stage=stage)
    frozen = state.time if stage is Stage.FROZEN else tender.frozen
    ended, held = (state.time, False) if stage.is_over else (0, tender.held)
    return state.emit(replace(tender, stage=stage, frozen=frozen, ended=ended, held=held))


def follow(state: State, tender: Tender, late: bool = False) -> None:
    """Take the stages whose time has come. `late`: the engine was down then, so nothing is decided."""
    if tender.missed and not late:
        tender = state.emit(replace(tender, missed=None))
    if tender.held and not (late or _is_stopped(state, tender)):
        tender = _release(state, tender)
    while not tender.held:
        if _must_wait(state, tender):
            tender = state.emit(replace(tender, held=True))
        elif 0 < tender.due <= state.time and tender.next_stage:
            missed = tender.stage if late and tender.stage is not Stage.ANNOUNCED else None
            tender = enter(state, replace(tender, missed=tender.missed or missed), tender.next_stage)
        else:
            break
    if late or tender.held or not 0 < tender.due <= state.time:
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


def _is_stopped(state: State, tender: Tender) -> bool:
    """Bids are taken on a closed board, so that stops only the freeze and the decision, once they are due."""
    needs_open_board = tender.next_stage in (Stage.FROZEN, None) and tender.due <= state.time
    return tender_hours.is_halted(state, tender.terms) or (
        needs_open_board and tender_hours.is_closed(state, tender.terms)
    )


def _must_wait(state: State, tender: Tender) -> bool:
    return tender.due > 0 and tender.stage is not Stage.ANNOUNCED and _is_stopped(state, tender)


def _release(state: State, tender: Tender) -> Tender:
    later = replace(tender, held=False, terms=_with_time_again(state, tender))
    if later.due > tender.due:
        tell(state, tender, NoticeKind.TENDER_DELAYED, "", count=(later.due - tender.due) // MINUTE)
    return state.emit(later)


def _with_time_again(state: State, tender: Tender) -> TenderTerms:
    return replace(tender.terms, schedule=tender_hours.given_again(state, tender))


def after_absence(state: State) -> None:
    """A time to decide that ran out while the engine was down is given again, briefly."""
    for tender in list(state.tenders.values()):
        if tender.stage is Stage.FROZEN and 0 < tender.due <= state.time and not tender.held:
            state.emit(replace(tender, terms=_with_time_again(state, tender)))


def after_crash(state: State) -> None:
    """SPVB 6(7): a collection that the failure cut short goes on. Nobody has yet seen its frozen book."""
    for tender in list(state.tenders.values()):
        if tender.missed and not tender.stage.is_over:
            enter(state, replace(tender, missed=None, frozen=0, held=True), tender.missed)
        elif not tender.held and _must_wait(state, tender):
            state.emit(replace(tender, held=True))


def lapse(state: State, last_day: date) -> None:
    for tender in list(state.tenders.values()):
        if not tender.stage.is_over and tender.terms.day <= last_day:
            why = Reason.HALTED if tender_hours.is_halted(state, tender.terms) else Reason.NOT_TRADING
            refusal = Refusal.of(why, ticker=tender.terms.ticker)
            void(state, replace(tender, refusal=refusal if tender.held else Refusal.of(Reason.NOT_DECIDED)))


def void_all(state: State, tickers: Container[str], reason: str) -> list[Tender]:
    chosen = [t for t in state.tenders.values() if not t.stage.is_over and t.terms.ticker in tickers]
    return [void(state, tender, reason) for tender in chosen]


def void(state: State, tender: Tender, reason: str = "") -> Tender:
    endings.end_all(state, _bids(state, tender), OrderState.EXPIRED)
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
    instrument = state.instruments[terms.ticker]
    tender_hours.check_trading(state, terms)
    # Its issuer may have been named, or its coupons set, since the announcement.
    underwriting.check(state, instrument, terms.kind, tender.initiator)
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
    endings.end_all(state, _bids(state, tender), OrderState.KILLED)
    state.emit(replace(own, filled=own.lots, state=OrderState.FILLED, ended=state.time))
    underwriting.note_allocation(state, instrument, tender, result)
    underwriting.open_after_placement(state, instrument, tender)
    return enter(state, replace(tender, result=result), Stage.ALLOCATED)
