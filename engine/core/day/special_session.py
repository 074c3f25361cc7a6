"""Running the special session, which closes uncovered currency positions step by step (SPVB 5.2.2)."""

from msgspec.structs import replace

from engine.core.clearing import special_plan
from engine.core.day import phases, timetable
from engine.core.matching import trades
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import Special, SpecialPlan
from engine.protocol.amounts import RATE_PRECISION, plain
from engine.protocol.clearing import AnnounceSpecial, TakeSpecialStep
from engine.protocol.clock import MINUTE, next_minute, to_moscow
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.queries import PreviewSpecial
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import AccountKind, Phase, Side, SpecialStep

NOTICE = 10 * MINUTE


def preview(state: State, query: PreviewSpecial) -> list[SpecialPlan]:
    section = find(state.sections, query.section, Reason.UNKNOWN_SECTION).code
    return [special_plan.plan(state, section, _bank(state, query.bank))]


def announce(state: State, sender: User, command: AnnounceSpecial) -> list[Special]:
    reason = fields.required(command.reason, "reason")
    section = find(state.sections, command.section, Reason.UNKNOWN_SECTION).code
    if section in state.specials and state.specials[section].step is not SpecialStep.OVER:
        raise Refused(Reason.WRONG_STEP)
    if not special_plan.plan(state, section).uncovered:
        raise Refused(Reason.NOBODY_UNCOVERED)
    special = state.emit(Special(section, next_minute(state.time + NOTICE)))
    for spot in special_plan.spot_instruments(state, section):
        low, high = (
            plain(special_plan.limit_price(state, spot, side), spot.precision)
            for side in (Side.SELL, Side.BUY)
        )
        rate = plain(state.rates[spot.asset].rate, RATE_PRECISION)
        notify(
            state,
            NoticeKind.SPECIAL,
            reason,
            subject=spot.ticker,
            at=special.starts,
            price=rate,
            low=low,
            high=high,
        )
    timetable.put_off_second_session(state, section)
    return [special]


def take_step(state: State, sender: User, command: TakeSpecialStep) -> list[Special]:
    section = find(state.sections, command.section, Reason.UNKNOWN_SECTION).code
    special, bank = state.specials.get(section), _bank(state, command.bank)
    if special is None or special.step is not command.step or special.step is SpecialStep.OVER:
        raise Refused(Reason.WRONG_STEP)
    if state.time < special.starts:
        raise Refused(Reason.NOT_YET, time=f"{to_moscow(special.starts):%H:%M}")
    planned = special_plan.plan(state, section, bank)
    deals = planned.deals
    if command.deals not in (None, deals):
        raise Refused(Reason.PLAN_CHANGED)
    for deal in deals:
        trades.impose(state, sender.code, deal, Phase.SPECIAL)
    # Nothing more is traded for today but what closes the positions.
    phases.close(state, [spot.ticker for spot in special_plan.spot_instruments(state, section)], shut=True)
    left, steps = (
        [each for each in special_plan.plan(state, section).uncovered if each.lots],
        list(SpecialStep),
    )
    step = steps[steps.index(special.step) + 1] if left else SpecialStep.OVER
    known = {(each.account, each.ticker, each.side) for each in planned.uncovered if each.lots}
    if any((each.account, each.ticker, each.side) not in known for each in left):
        # (7): closing one gap has opened another, for which other collateral is now sold.
        step = special.step if special.step is SpecialStep.BANK else SpecialStep.ORDERS
    if step is SpecialStep.ORDERS:
        for ticker, side in {each.ticker: each.side for each in reversed(left)}.items():
            _open(state, state.instruments[ticker], side.opposite)
    elif step is SpecialStep.OVER:
        notify(state, NoticeKind.SPECIAL_OVER, "", subject=section)
    return [state.emit(replace(special, step=step, deals=special.deals + deals))]


def _open(state: State, spot: Instrument, side: Side) -> None:
    """(8), (9): others may only face the Makler's orders, within the limit rates."""
    low, high = (special_plan.limit_price(state, spot, each) for each in (Side.SELL, Side.BUY))
    state.emit(replace(state.markets[spot.ticker], only_side=side, low=low, high=high))
    phases.enter(state, spot.ticker, Phase.SPECIAL)
    notify(state, NoticeKind.PHASE, "", subject=spot.ticker, phase=Phase.SPECIAL)


def _bank(state: State, typed: str) -> str:
    account = find(state.accounts, typed, Reason.UNKNOWN_ACCOUNT) if typed else None
    if account and account.kind is not AccountKind.MONEY:
        raise Refused(Reason.WRONG_ACCOUNT, code=typed)
    return account.code if account else ""
