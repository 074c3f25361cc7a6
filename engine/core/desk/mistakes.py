"""What a correction has to undo, and what it has to do in its place. Nothing here changes anything."""

from msgspec import Struct
from msgspec.structs import replace

from engine.checks import bidding
from engine.checks.corrections import can_reinstate, is_keyed, is_overtaken, terms_of
from engine.core.entry import drafts, mandates, sweeps
from engine.core.state import State, find
from engine.protocol.clock import start_of
from engine.protocol.codes import normalize
from engine.protocol.commands import AmendOrder, CancelOrder, CorrectOrder, Paper, PlaceOrder
from engine.protocol.desk import Correction
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Channel, Phase
from engine.protocol.trading import Order, Origin, Trade


class Remedy(Struct, frozen=True, gc=False):
    """For a mistake in `order`, made on the word in `mistaken_word`.

    `entry` is to be entered on `word`; it may bring back the order that it `restores`. The order `to_cancel`
    is the one that was meant. `earlier` and `amended` are as in `Correction`.
    """

    order: Order
    mistaken_word: Origin
    word: Origin
    entry: PlaceOrder | AmendOrder | None = None
    restores: Order | None = None
    to_cancel: Order | None = None
    earlier: tuple[int, ...] = ()
    amended: int = 0
    frees_paper: bool = False


def remedy_for(state: State, asked: CorrectOrder) -> Remedy:
    """Raises Refused."""
    order = _known(state, asked.number)
    if asked.filled not in (None, order.filled):
        raise Refused(Reason.ORDER_CHANGED, number=order.number, lots=order.remaining)
    if order.number in state.orders and bidding.is_locked(state, order):
        raise Refused(Reason.NOT_COLLECTING)
    remedy = (_for_cancellation if asked.cancellation else _for_entry)(state, order, asked)
    if isinstance(asked.command, CancelOrder):
        return replace(remedy, to_cancel=_meant(state, remedy, asked.command.number), frees_paper=False)
    return remedy


def unreported_trades(state: State, order: Order) -> tuple[Trade, ...]:
    reported = {t.number for c in _corrections_of(state, order) for t in c.trades}
    return tuple(trade for trade in _trades_of(state, [order]) if trade.number not in reported)


def _known(state: State, number: int) -> Order:
    if order := state.order_in_reach(number):
        return order
    if state.earlier_order and state.earlier_order[0].number == number:
        return state.earlier_order[0]
    raise Refused(Reason.NOT_KEYED, number=number)


def _for_cancellation(state: State, order: Order, asked: CorrectOrder) -> Remedy:
    if order.reinstated:
        raise Refused(Reason.ALREADY_CORRECTED, number=order.number)
    if not (can_reinstate(order) and order.withdrawal):
        raise Refused(Reason.NOT_KEYED, number=order.number)
    if _session_is_over(state, order) or sweeps.would_have_taken(state, order, order):
        raise Refused(Reason.OVERTAKEN, number=order.number)
    if isinstance(asked.command, PlaceOrder | AmendOrder):
        raise Refused(Reason.UNDO_FIRST)
    # One paper may have cancelled several orders, and stays used while any of them stays cancelled.
    others = (each for each in state.keyed.values() if each.number != order.number and can_reinstate(each))
    shared = any(each.withdrawal == order.withdrawal for each in others)
    return _restoring(
        state, Remedy(order, order.withdrawal, order.withdrawal, frees_paper=not shared), order, ()
    )


def _for_entry(state: State, order: Order, asked: CorrectOrder) -> Remedy:
    if not (is_keyed(order) and order.origin):
        raise Refused(Reason.NOT_KEYED, number=order.number)
    command, before = asked.command, _corrections_of(state, order)
    acted_on = any(each.replacement or each.cancelled or each.amended for each in before)
    if acted_on or (order.corrected and not command):
        raise Refused(Reason.ALREADY_CORRECTED, number=order.number)
    earlier, amended = _history(state, order)
    remedy = Remedy(order, order.origin, order.origin, earlier=earlier, amended=amended)
    same_firm = not isinstance(command, PlaceOrder) or normalize(command.participant) in (
        "",
        order.participant,
    )
    if (
        is_overtaken(order)
        or _session_is_over(state, order)
        or (same_firm and sweeps.would_have_taken(state, order, order))
    ):
        if command or not unreported_trades(state, order):
            raise Refused(Reason.OVERTAKEN, number=order.number)
        return remedy
    if isinstance(command, AmendOrder) and command.number in (order.number, amended or order.number):
        price = command.price if command.budget is None else command.price or None
        visible = order.visible and max(1, min(order.visible, command.lots))
        terms = replace(
            terms_of(order), price=price, lots=command.lots, budget=command.budget, visible=visible
        )
        return _rekeying(state, remedy, terms)
    if amended:
        if isinstance(command, PlaceOrder | AmendOrder):
            raise Refused(Reason.UNDO_FIRST)
        return _restoring(state, replace(remedy, frees_paper=True), _known(state, amended), earlier)
    if isinstance(command, AmendOrder):
        return replace(
            remedy, entry=replace(command, participant=order.participant, instruction=None), earlier=()
        )
    return _rekeying(state, remedy, command) if isinstance(command, PlaceOrder) else remedy


def _rekeying(state: State, remedy: Remedy, terms: PlaceOrder) -> Remedy:
    order, word = remedy.order, remedy.word
    named = terms.participant or order.participant
    participant = find(state.participants, named, Reason.UNKNOWN_PARTICIPANT).code
    if word.channel is Channel.PAPER:
        if isinstance(terms.instruction, Paper):
            word = replace(word, person=normalize(terms.instruction.signatory))
        if participant != order.participant:
            mandates.check_unused(state, participant, word.document)
    terms = replace(
        terms,
        ticker=find(state.instruments, terms.ticker, Reason.UNKNOWN_INSTRUMENT).ticker,
        client=normalize(terms.client),
        account=normalize(terms.account),
        participant=participant,
        instruction=None,
        once="",
        confirmed=False,
    )
    # Otherwise an order that found nothing to trade with would get a second try.
    as_keyed = _less_traded(state, terms, remedy.earlier[:-1]) or terms
    unchanged = replace(as_keyed, account=terms.account or order.account) == terms_of(order)
    if unchanged and word == remedy.word and not order.corrected:
        raise Refused(Reason.SAME_TERMS)
    entry = _less_traded(state, terms, remedy.earlier)
    if entry and sweeps.would_have_taken(state, order, drafts.order_for(state, entry)):
        raise Refused(Reason.OVERTAKEN, number=order.number)
    return replace(remedy, word=word, entry=entry, frees_paper=participant != order.participant)


def _restoring(state: State, remedy: Remedy, lost: Order, since: tuple[int, ...]) -> Remedy:
    """It comes back on the word that it was first entered on, less what has traded in its place `since`."""
    word = lost.origin or Origin(Channel.TERMINAL, lost.user, lost.time)
    earlier, amended = _history(state, lost)
    rest = terms_of(lost) if lost.budget else replace(terms_of(lost), lots=lost.remaining)
    entry = _less_traded(state, rest, since)
    if entry is None:
        return remedy
    return replace(remedy, word=word, entry=entry, restores=lost, earlier=(*earlier, *since), amended=amended)


def _less_traded(state: State, terms: PlaceOrder, earlier: tuple[int, ...]) -> PlaceOrder | None:
    """What the owner has bought or sold on this word counts, at whatever price. None if that is all."""
    wanted = terms.participant, terms.client, terms.ticker, terms.side
    made = filter(None, map(state.order_in_reach, earlier))
    trades = _trades_of(state, [o for o in made if (o.participant, o.client, o.ticker, o.side) == wanted])
    if terms.budget is not None:
        budget = terms.budget - sum(trade.value + trade.fee for trade in trades)
        return replace(terms, budget=budget) if budget > 0 or not trades else None
    lots = terms.lots - sum(trade.lots for trade in trades)
    if lots == terms.lots or terms.lots <= 0:
        return terms
    return replace(terms, lots=lots, visible=terms.visible and min(terms.visible, lots)) if lots > 0 else None


def _meant(state: State, remedy: Remedy, number: int) -> Order:
    trader = state.users[remedy.mistaken_word.person]
    meant = mandates.own_order(state, remedy.order.participant, number, trader)
    if meant.number == remedy.order.number:
        raise Refused(Reason.SAME_TERMS)
    if bidding.is_locked(state, meant):
        raise Refused(Reason.NOT_COLLECTING)
    return meant


def _history(state: State, order: Order) -> tuple[tuple[int, ...], int]:
    """The orders made on its word, itself the last; and the order that this word was to amend."""
    mark = order.origin.correction if order.origin else None
    made_by = state.corrections.get(mark.number) if mark else None
    earlier, amended = (made_by.earlier, made_by.amended) if made_by else ((), 0)
    return (*earlier, order.number), order.replaces or amended


def _corrections_of(state: State, order: Order) -> list[Correction]:
    return [c for c in state.corrections.values() if c.order.number == order.number and not c.cancellation]


def _trades_of(state: State, orders: list[Order]) -> list[Trade]:
    """Those that stand."""
    numbers = {order.number for order in orders if order.filled}
    trades = state.earlier_order[1] if state.earlier_order else state.trades.values() if numbers else ()
    return [t for t in trades if not t.annulled and (t.buyer.order in numbers or t.seller.order in numbers)]


def _session_is_over(state: State, order: Order) -> bool:
    """A bid outlives a session."""
    market = state.markets[order.ticker]
    if order.ended and order.ended < start_of(state.venue.day):
        return True
    return not order.tender and (market.phase is Phase.CLOSED or market.closed > order.time)
