"""The one way of an order, an amendment or a bid, whoever sends it.

`examine` makes every check and changes nothing, but to register a refusal. `record` then cannot fail.
"""

from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from engine.checks import admission
from engine.core.auctions import tenders
from engine.core.entry import mandates, numbering
from engine.core.entry.mandates import Mandate
from engine.core.matching import execution, negotiation, planning
from engine.core.matching.execution import Plan
from engine.core.matching.planning import Walk
from engine.core.money import cover, loans
from engine.core.oversight import surveillance
from engine.core.oversight.criteria import Hit
from engine.core.state import State, find
from engine.core.state.ready import Permit
from engine.protocol.commands import AmendOrder, PlaceOrder
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order, Origin

_UNKNOWN_INSTRUMENT = Reason.UNKNOWN_INSTRUMENT


class Examined(Struct, frozen=True, gc=False):
    """An order that has passed every check. It is good only until the state next changes."""

    plan: Plan
    mandate: Mandate
    hits: list[Hit]
    once: str


class OfStop(NamedTuple):
    """The mandate on which a stop was taken, and what its order carries of it."""

    mandate: Mandate
    number: int
    tether: int


def enter(state: State, sender: User, command: PlaceOrder | AmendOrder) -> list[Order]:
    return [record(state, examine(state, sender, command))]


def examine(
    state: State,
    sender: User,
    command: PlaceOrder | AmendOrder,
    kept: Origin | None = None,
    mistaken: Order | None = None,
    of_stop: OfStop | None = None,
) -> Examined:
    """Raises Refused. `kept` is the origin of an instruction that was taken earlier.

    A correction takes the `mistaken` order off the market before it records this one.
    """
    sent, replaced = numbering.order_of(state, sender, command, kept)
    once, answers = (command.once, command.answers) if isinstance(command, PlaceOrder) else ("", 0)
    try:
        # Who sends it?
        if of_stop:
            mandate, sent = of_stop.mandate, replace(sent, stop=of_stop.number, tether=of_stop.tether)
        else:
            mandate = mandates.obtain(state, sender, command.participant, command.instruction, kept=kept)
        mandates.check_once(state, mandate.participant, once)

        # Is it admissible?
        instrument = find(state.instruments, sent.ticker, _UNKNOWN_INSTRUMENT)
        if replaced:
            _check_unchanged(command, replaced)
        elif sent.counterparty:
            sent = replace(sent, sender_alias=mandate.trader.alias)
        rival = replaced or (mistaken if mistaken and _is_same_stake(mistaken, sent) else None)
        order = _admit(state, instrument, sent, mandate.trader, rival)
        answered = negotiation.answered_by(state, order, mandate.trader, answers) if answers else None

        # Is it covered?
        holds = mistaken and cover.is_covered(state, state.instruments[mistaken.ticker])
        released = replaced or (mistaken if holds else None)
        covered = cover.check(state, instrument, order, released)
        if instrument.loan:
            loans.check_agreed_limits(state, instrument, order, rival)

        # What would it trade?
        walk = planning.plan(state, instrument, order, answered, mistaken.number if mistaken else 0)
        if walk.matches:
            _check_cost_of_sweep(state, instrument, order, walk, released)
            walk = planning.all_or_nothing(order, walk)

        # Is it non-standard?
        hits = surveillance.inspect(state, instrument, order, walk.matches)
        if hits and not command.confirmed:
            raise surveillance.warning(hits)
    except Refused as error:
        raise Refused(_register_refusal(state, sent, error.refusal)) from None
    plan = Plan(instrument, order, walk, replaced, answered, None if released else covered, len(state.events))
    return Examined(plan, mandate, hits, once)


def record(state: State, examined: Examined) -> Order:
    plan = examined.plan
    mandates.use_up(state, examined.mandate, plan.order.number, examined.once)
    if examined.hits:
        surveillance.note_order(state, plan.order, examined.hits)
        plan = replace(plan, order=replace(plan.order, flagged=True))
    return execution.execute(state, plan)


def _is_same_stake(one: Order, other: Order) -> bool:
    return (one.tender, one.participant) == (other.tender, other.participant)


def _check_unchanged(command: PlaceOrder | AmendOrder, replaced: Order) -> None:
    if isinstance(command, AmendOrder) and command.remaining not in (None, replaced.remaining):
        raise Refused(Reason.ORDER_CHANGED, number=replaced.number, lots=replaced.remaining)


def _admit(state: State, instrument: Instrument, order: Order, trader: User, replaced: Order | None) -> Order:
    """As `admission.admit`, with all but its figures checked once for all orders of the same kind."""
    if order.tender:
        return tenders.admit_bid(state, instrument, order, trader, replaced)
    key, market = admission.likeness_of(order, trader), state.markets[order.ticker]
    if (permit := state.ready.permits.get(key)) is None or permit.market is not market:
        board = state.boards[instrument.board]
        account, known = admission.identify(state, instrument, order, trader)
        admission.check_kind(instrument, board.profile, market, known)
        permit = Permit(board, market, account, known.proceeds_account, known.by_money, known.pledge)
        state.ready.keep_permit(key, permit)
    account = permit.account
    order = replace(order, account=account.code, proceeds_account=permit.proceeds_account)
    if permit.by_money or permit.pledge or order.by_money or order.pledge:
        order = replace(order, by_money=permit.by_money, pledge=permit.pledge)
    return admission.check_figures(instrument, permit.board, market, account, order)


def _check_cost_of_sweep(
    state: State, instrument: Instrument, order: Order, walk: Walk, replaced: Order | None
) -> None:
    """A market order's price is known only once its trades are."""
    if order.price is None:
        value = sum(instrument.value(price, lots) for _, lots, price in walk.matches)
        swept = cover.as_traded(instrument, order, sum(lots for _, lots, _ in walk.matches), value)
        cover.check(state, instrument, swept, replaced)


def _register_refusal(state: State, order: Order, refusal: Refusal) -> Refusal:
    """SPB 9.1: a refused order keeps its number, with the reason."""
    if listed := state.instruments.get(order.ticker):
        refusal = admission.cite(state.profile(listed), refusal)
    state.emit(replace(order, state=OrderState.REFUSED, ended=state.time, refusal=refusal))
    return refusal
