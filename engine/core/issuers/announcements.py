"""What the administrator enters on an issuer's word."""

from datetime import date, timedelta
from math import gcd

from msgspec.structs import replace

from engine.checks import issuers, securities
from engine.core.issuers import entitlements, shares
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.base import MAX_AMOUNT, MAX_PRICE
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import MAX_TERM_DAYS, Instrument
from engine.protocol.issuers import (
    MAX_SPLIT,
    ActionKind,
    ActionState,
    AnnounceDividend,
    AnnounceSplit,
    CorporateAction,
    SetCoupon,
    WithdrawAction,
)
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Listing


def announce_dividend(state: State, sender: User, command: AnnounceDividend) -> list[CorporateAction]:
    action = _new(state, ActionKind.DIVIDEND, command.ticker, command.day, command.reason)
    _check_issuer(state, action.ticker)
    if not 0 < command.income < (shares.worth(state, action.ticker) or MAX_AMOUNT):
        raise Refused(Reason.BAD_DIVIDEND)
    figures = {
        "needed": issuers.written_income(command.income),
        "asset": state.instruments[action.ticker].currency,
    }
    notify(state, NoticeKind.DIVIDEND, action.reason, subject=action.ticker, day=action.day, **figures)
    return [state.emit(replace(action, income=command.income))]


def announce_split(state: State, sender: User, command: AnnounceSplit) -> list[CorporateAction]:
    action = _new(state, ActionKind.SPLIT, command.ticker, command.day, command.reason)
    if not (0 < command.new <= MAX_SPLIT and 0 < command.old <= MAX_SPLIT and command.new != command.old):
        raise Refused(Reason.BAD_RATIO, most=MAX_SPLIT)
    common = gcd(command.new, command.old)
    action = replace(action, new=command.new // common, old=command.old // common)
    if action.old > 1:
        # The issuer buys what is left over, at the mark.
        _check_issuer(state, action.ticker)
        if not shares.worth(state, action.ticker):
            raise Refused(Reason.REQUIRED, field="base")
    if issuers.on_accounts(state, action.ticker).total() * action.new > MAX_AMOUNT * action.old:
        raise Refused(Reason.TOO_LARGE, most=MAX_AMOUNT)
    for ticker in securities.tickers_of(state.instruments, action.ticker):
        _check_splittable(state, state.instruments[ticker], action)
    figures = {"day": action.day, "new": action.new, "old": action.old}
    notify(state, NoticeKind.SPLIT, action.reason, "", action.ticker, **figures)
    return [state.emit(action)]


def withdraw(state: State, sender: User, command: WithdrawAction) -> list[CorporateAction]:
    reason, action = fields.required(command.reason, "reason"), state.corporate_actions.get(command.number)
    if action is None or action.state is ActionState.RECORDED:
        raise Refused(Reason.UNKNOWN_ACTION, number=command.number)
    if action.state is ActionState.ANNOUNCED:
        shares.resume(state, action)
    notify(state, NoticeKind.ACTION_WITHDRAWN, reason, subject=action.ticker, day=action.day)
    return [entitlements.close(state, action, ActionState.WITHDRAWN)]


def set_coupon(state: State, sender: User, command: SetCoupon) -> list[Instrument]:
    """Today's accrued interest stays, since active orders hold by it."""
    reason = fields.required(command.reason, "reason")
    first = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    if not first.bond:
        raise Refused(Reason.WRONG_INSTRUMENT, ticker=first.ticker)
    first, unknown = state.instruments[first.asset], (command.day, None)
    if not (first.bond and unknown in first.bond.coupons):
        raise Refused(Reason.NO_UNKNOWN_COUPON, ticker=first.ticker, day=command.day)
    needed = plain(command.amount, MONEY_PRECISION)
    if not 0 <= command.amount <= first.bond.par:
        raise Refused(Reason.BAD_VALUE, field="amount", value=needed)
    changed = []
    for ticker in securities.tickers_of(state.instruments, first.ticker):
        if bond := state.instruments[ticker].bond:
            coupons = tuple((command.day, command.amount) if c == unknown else c for c in bond.coupons)
            changed.append(
                state.emit(replace(state.instruments[ticker], bond=replace(bond, coupons=coupons)))
            )
    figures = {"day": command.day, "needed": needed, "asset": first.currency}
    notify(state, NoticeKind.COUPON_SET, reason, "", first.ticker, **figures)
    return changed


def _new(state: State, kind: ActionKind, typed: str, day: date, reason: str) -> CorporateAction:
    reason, named = (
        fields.required(reason, "reason"),
        find(state.instruments, typed, Reason.UNKNOWN_INSTRUMENT),
    )
    if named.bond or not named.kind.is_security:
        raise Refused(Reason.WRONG_INSTRUMENT, ticker=named.ticker)
    if named.listing in (Listing.DRAFT, Listing.ENDED):
        raise Refused(Reason.NOT_IN_FORCE, ticker=named.ticker)
    if day <= state.venue.day:
        raise Refused(Reason.IN_THE_PAST)
    if day > state.venue.day + timedelta(days=MAX_TERM_DAYS):
        raise Refused(Reason.BAD_VALUE, field="day", value=day)
    for other in state.corporate_actions.values():
        # On one day it would be unclear which shares a dividend is for.
        clashes = other.day == day or other.kind is kind is ActionKind.SPLIT
        if other.ticker == named.asset and other.state is ActionState.ANNOUNCED and clashes:
            raise Refused(Reason.ALREADY_SENT, number=other.number)
    return CorporateAction(
        state.next_number(CorporateAction), state.time, kind, named.asset, day, reason=reason
    )


def _check_issuer(state: State, ticker: str) -> None:
    if not issuers.issuer_of(state, ticker):
        raise Refused(Reason.NO_ISSUER, ticker=ticker)


def _check_splittable(state: State, listed: Instrument, action: CorporateAction) -> None:
    days = [d.day for d in state.deliveries.values() if d.day and d.ticker == listed.ticker]
    settles = max(days + [listed.settles] * (listed.listing is Listing.IN_FORCE), default=date.min)
    if settles >= action.day:
        raise Refused(Reason.SPLIT_TOO_SOON, ticker=listed.ticker, day=settles)
    base = state.markets[listed.ticker].base
    if base and not listed.tick * action.new <= base * action.old <= MAX_PRICE * action.new:
        raise Refused(Reason.SPLIT_OFF_TICK, ticker=listed.ticker)
