"""Replies as a client of edition 0 can read them. One unknown type or value would cost it the whole frame."""

from collections.abc import Callable, Iterator
from typing import Any, get_args

from msgspec.structs import replace

from engine.common.resources import catalogue
from engine.protocol.accounts import Contract, Posting
from engine.protocol.billing import Bill, as_first_released
from engine.protocol.clock import to_moscow
from engine.protocol.day import Price
from engine.protocol.desk import Draft, Notice, NoticeKind, Transfer
from engine.protocol.messages import Answer, AnyRecord, Reply, SignedOut
from engine.protocol.refusals import Reason, Refusal
from engine.protocol.solvency import is_fund_account
from engine.protocol.terms import Cause, ContractState, DraftState, PriceRule

# All the kinds of record that it knows. Any later one is left out.
_FIRST_RECORDS = {
    "account", "action", "alert", "auction", "balance", "bid", "bill", "board", "breaker", "calendar_day",
    "call", "candles", "cap", "case", "claim", "clearing", "client", "contract", "credit_line", "delivery",
    "depth", "draft", "dues", "exposure", "fill", "fine", "index", "instant", "instrument", "job", "market",
    "notice", "offer", "order", "participant", "places", "planned_halt", "position", "posting", "presence",
    "price", "print", "profile", "quote", "quoting", "rate", "scan", "section", "sheet", "shortfall",
    "special", "special_plan", "tally", "tariffs", "tender", "tender_depth", "timetable", "trade",
    "transfer", "user", "venue", "verdict", "watch",
}  # fmt: skip
_ANNOUNCED = {
    NoticeKind.PARTLY_SUSPENDED: "The participant is partly suspended ({scope})",
    NoticeKind.SUSPENSION_LIFTED: "One of the participant's suspensions is lifted ({scope})",
    NoticeKind.ADMITTED: "The participant is admitted to section {subject}",
    NoticeKind.ADMISSION_ENDED: "The participant is no longer admitted to section {subject}",
    NoticeKind.DEADLINE: "Account {subject} must make good its {asset} by the close of {day}",
    NoticeKind.DEFAULT_EXTENDED: "{subject} has until the close of {day} to end its default",
    NoticeKind.DEFAULT_OVER: "Account {subject} no longer lacks {asset}",
    NoticeKind.DELIVERY_EXTENDED: "Trade {number} in {subject} may now be settled until {day}",
    NoticeKind.TRADE_ENDED: (
        "Trade {number} in {subject} is ended, lots undelivered: {lots}. You are due {needed} {asset}"
    ),
    NoticeKind.FORFEIT_OWED: (
        "Trade {number} in {subject} is ended, lots undelivered: {lots}. You forfeit {needed} {asset}"
    ),
    NoticeKind.CONTRACT_ENDED: "Contract {number} in {subject} is ended by default",
    NoticeKind.PLEDGE_FELL: "The pledge of contract {number} has fallen: its borrower holds {needed} {asset}",
    NoticeKind.DIVIDEND: "{subject} pays {needed} {asset} a share to those who hold it as {day} begins",
    NoticeKind.SPLIT: "From {day}, shares of {subject} are exchanged: {new} for each {old}",
    NoticeKind.SPLIT_DONE: (
        "Shares of {subject} are exchanged, {new} for each {old}, and its prices are adjusted"
    ),
    NoticeKind.SPLIT_WAITS: (
        "The split of {subject} waits for an unsettled trade, and trading in it is suspended"
    ),
    NoticeKind.SUSPENDED_FOR_SPLIT: "{subject} is suspended until its split on {day}",
    NoticeKind.ACTION_WITHDRAWN: "The payment or split of {subject} for {day} is withdrawn",
    NoticeKind.COUPON_SET: "The coupon of {subject} for {day} is {needed} {asset}",
    NoticeKind.COUPON_UNKNOWN: "The coupon of {subject} for {day} is not set. It is paid once it is",
    NoticeKind.NO_ISSUER: "{subject} names no issuer, so its payment for {day} waits for one",
    NoticeKind.INCOME_UNPAID: (
        "The issuer of {subject} has not paid for {day}. The holders of record are paid once it can"
    ),
    NoticeKind.ISSUER_OWES: "You owe the holders of {subject} {needed} {asset} for {day}: bring the money",
    NoticeKind.ISSUER_PAID: (
        "Account {account} has paid the holders of {subject} {needed} {asset} for {day}"
    ),
    NoticeKind.INCOME_PAID: "Account {account} gets {needed} {asset} on {subject} for {day}",
    NoticeKind.INCOME_DEDUCTED: (
        "Trade {number} in {subject} settles for {needed} {asset} less: its seller gets that income"
    ),
    NoticeKind.MATURES: "Trading in {subject} is over: the bond matures on {day}",
    NoticeKind.SETTLED_AT_PAR: (
        "{subject} is redeemed, so trade {number} is settled by its difference from par"
    ),
    NoticeKind.PLEDGE_REDEEMED: "{subject} is redeemed, so repo {number} ends today",
    NoticeKind.RETURN_DUE: "What annulled trade {number} in {subject} settled must be returned by {day}",
    NoticeKind.SUPPLY_MADE: "Contract {number}: {quantity} of {subject} is to be shipped by {day}",
    NoticeKind.SHIPPED: (
        "Contract {number}, waybill {waybill}: {quantity} of {subject} is shipped, and {needed} {asset} paid"
    ),
    NoticeKind.SHIPMENT_CORRECTED: (
        "Contract {number}: waybill {waybill} is corrected to {quantity}. Paid in all: {needed} {asset}"
    ),
    NoticeKind.SHIPMENT_LATE: "Contract {number} is {quantity} of {subject} behind its schedule",
    NoticeKind.SUPPLY_OVERDUE: (
        "Contract {number} is overdue by {quantity} of {subject}, and will be ended at the close on {day}"
    ),
    NoticeKind.SUPPLY_FULFILLED: (
        "Contract {number} is fulfilled: {quantity} of {subject} for {needed} {asset}"
    ),
    NoticeKind.SUPPLY_ANNULLED: (
        "Contract {number} is annulled. The {quantity} of {subject} already shipped stays paid for"
    ),
    NoticeKind.DEBT: "Debt {number}: account {subject} must pay {needed} {asset} by the close of {day}",
    NoticeKind.LOSS_BORNE: "Account {subject} bears {needed} {asset} of debt {number}",
    NoticeKind.DEBT_REPAID: "Account {subject} is repaid {needed} {asset} of debt {number}",
    NoticeKind.COLLATERAL_TAKEN: "{needed} {asset} is taken from account {subject} for debt {number}",
    NoticeKind.PAID_IN_KIND: (
        "Account {subject} gets {needed} {asset} for debt {number}, and gives {value} {currency} in change"
    ),
    NoticeKind.DEFAULT_ENDED_EARLY: "The Makler ends the default of {subject} ahead of its deadline",
    NoticeKind.WENT_BACK: "The exchange has been restored to {moment} MSK. All that came later is lost",
    NoticeKind.SPECIFICATION_IN_FORCE: "The specification of {subject} is in force from {day}",
    NoticeKind.SPECIFICATION_CHANGES: "The specification of {subject} changes from {day}",
    NoticeKind.SPECIFICATION_SUSPENDED: "The specification of {subject} is suspended from {day}",
    NoticeKind.SPECIFICATION_ENDS: "The specification of {subject} is ended from {day}",
    NoticeKind.EXPIRY_MOVED: "The last trading day of {subject} is now {day}",
    NoticeKind.CHANGE_WITHDRAWN: "The change to {subject} announced for {day} is withdrawn",
    NoticeKind.CHANGE_FAILED: "The change to {subject} announced for {day} could not be made",
    NoticeKind.PARTIAL_DAY_OFF: "There is no trading or settlement in {subject} on {day}",
    NoticeKind.PARTIAL_DAY_OFF_LIFTED: "The day off of {subject} on {day} is withdrawn",
    NoticeKind.SETTLEMENT_MOVED: "The calendar has changed: trade {number} in {subject} settles on {day}",
    NoticeKind.MATURITY_MOVED: "The calendar has changed: contract {number} in {subject} falls due on {day}",
    NoticeKind.CALENDAR_UNKNOWN: "The calendar does not know the moved days off of {year}",
    NoticeKind.DRAFTS_WITHDRAWN: "Instructions withdrawn from the operator's tray: {count}",
    NoticeKind.DRAFTS_EXPIRED: "Instructions whose day passed in the operator's tray: {count}",
    NoticeKind.KEYED_IN_ERROR: "The exchange's correction: order {number} in {subject} was keyed in error",
    NoticeKind.REKEYED: "The exchange's correction: order {number} in {subject} is keyed anew as {order}",
    NoticeKind.KEYED_LATE: "The exchange's correction: your order in {subject} is entered as {number}",
    NoticeKind.REINSTATED: "The exchange's correction: order {number} in {subject} is back as {order}",
    NoticeKind.CANCELLED_LATE: "The exchange's correction: order {number} in {subject} is now cancelled",
    NoticeKind.TRADED_IN_ERROR: "The Makler will decide on the trades of mistaken order {number}",
    NoticeKind.TRADES_STAND: "The trades of mistaken order {number} in {subject} stand",
    NoticeKind.STOP_FIRED: "Stop {number} in {subject} has fired, and sent order {order}",
    NoticeKind.STOP_REFUSED: "Stop {number} in {subject} has fired, but its order was refused",
    NoticeKind.STOP_ENDED: "Stop {number} in {subject} has been ended by the exchange",
}
_BY_THE_CLEARING_HOUSE = frozenset({Cause.COVER, Cause.LOSS, Cause.DEBT})
_BY_AN_ISSUER = frozenset({Cause.COUPON, Cause.REDEMPTION, Cause.DIVIDEND, Cause.SPLIT})
_NEEDS_A_NEWER_CLIENT = frozenset({Reason.CODE_REQUIRED, Reason.SECOND_FACTOR_REQUIRED})
_SPELT_OUT = frozenset(
    {
        Reason.PASSWORD_IS_COMMON,
        Reason.PASSWORD_IS_A_RUN,
        Reason.PASSWORD_REPEATS,
        Reason.PASSWORD_IS_PERSONAL,
        Reason.SECOND_FACTOR_CHANGED,
        Reason.NOT_ADMITTED,
        Reason.GOODS_ONLY,
        Reason.CLIENT_TOO_OLD,
        Reason.SESSION_CUT_OFF,
    }
)


class _Figures(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return "?"


def _notice(notice: Notice) -> Notice:
    if notice.kind not in _ANNOUNCED:
        return notice
    figures = _Figures(notice.figures, subject=notice.subject)
    if "moment" in figures:
        figures["moment"] = f"{to_moscow(int(figures['moment'])):%Y-%m-%d %H:%M:%S}"
    words = _ANNOUNCED[notice.kind].format_map(figures)
    text = f"{words}. {notice.text}".strip()
    return replace(notice, kind=NoticeKind.ANNOUNCEMENT, text=text, subject="", figures={})


def _posting(posting: Posting) -> Posting:
    if posting.cause is Cause.FEE:
        return replace(posting, cause=Cause.CLEARING)
    if posting.cause is Cause.FORFEIT:
        return replace(posting, cause=Cause.TRADE)
    if posting.cause in _BY_THE_CLEARING_HOUSE or posting.cause in _BY_AN_ISSUER:
        # A debt's number would be taken for a clearing's.
        return replace(posting, cause=Cause.CLEARING, reference=0)
    return posting


def _price(price: Price) -> Price:
    return replace(price, rule=PriceRule.DECISION) if price.rule is PriceRule.MAIN_CONTRACT else price


def _contract(contract: Contract) -> Contract:
    defaulted = contract.state is ContractState.DEFAULTED
    return replace(contract, state=ContractState.ANNULLED) if defaulted else contract


def _draft(draft: Draft) -> Draft | None:
    """A correction would be taken for a new order, and approved as one."""
    if draft.correction:
        return None
    ended = draft.state in (DraftState.WITHDRAWN, DraftState.EXPIRED)
    return replace(draft, state=DraftState.DISCARDED) if ended else draft


_REWRITES: dict[type, Callable[[Any], AnyRecord | None]] = {
    **{
        kind: lambda record: None
        for kind in get_args(AnyRecord)
        if kind.__struct_config__.tag not in _FIRST_RECORDS
    },
    Price: _price,
    Bill: as_first_released,
    Notice: _notice,
    Draft: _draft,
    Posting: _posting,
    Contract: _contract,
    # Its workstation looks up each transfer's account.
    Transfer: lambda transfer: None if is_fund_account(transfer.account) else transfer,
}


def spelt_out(refusal: Refusal) -> Refusal:
    """Such a client shows a reason that it does not know as it is, so it gets the words in both languages."""
    if refusal.reason in _NEEDS_A_NEWER_CLIENT:
        refusal = Refusal.of(Reason.CLIENT_TOO_OLD)
    if refusal.reason not in _SPELT_OUT:
        return refusal
    return Refusal(f"{catalogue()[refusal.wording]}. {refusal.wording}", refusal.figures)


def for_first_edition(reply: Reply) -> Reply:
    """An update that is left with no records keeps its number, and reads as a heartbeat."""
    if isinstance(reply, Answer | SignedOut) and reply.refusal:
        reply = replace(reply, refusal=spelt_out(reply.refusal))
    if isinstance(reply, SignedOut) or _REWRITES.keys().isdisjoint(map(type, reply.records)):
        return reply
    return replace(reply, records=tuple(_readable(reply.records)))


def _readable(records: tuple[AnyRecord, ...]) -> Iterator[AnyRecord]:
    for record in records:
        rewrite = _REWRITES.get(type(record))
        if (kept := rewrite(record) if rewrite else record) is not None:
            yield kept
