"""What the form's fields offer to choose from."""

from engine.client import Mirror
from engine.protocol.commands import AmendOrder
from engine.protocol.instrument import Instrument
from engine.protocol.stops import Stop
from engine.protocol.terms import Side
from workstation import wording
from workstation.i18n import tr
from workstation.models import choices
from workstation.models.choices import Choice
from workstation.operator.holdings import Holdings
from workstation.operator.tasks import Kind, Task
from workstation.stops import words as stop_words

AUCTION_MARK, DRAFT_MARK, STOP_MARK = "#", "D", "S"


def goods(mirror: Mirror, auctions: bool) -> list[Choice]:
    """An auction is chosen in place of its instrument, so that a bid never goes to the market."""
    return choices.instruments(mirror) + [
        Choice(
            f"{t.terms.ticker}{AUCTION_MARK}{t.number}",
            f"{tr('Auction')}: {wording.name(t.terms.kind)}, {t.name}",
        )
        for t in mirror.tenders.values()
        if auctions and not t.stage.is_over
    ]


def orders(held: Holdings, kind: Kind, task: Task | None) -> list[Choice]:
    """Those that this kind of instruction can be about."""
    mirror = held.mirror
    if task and kind is Kind.AMEND and isinstance(task.keyed, AmendOrder):
        listed = [order] if (order := mirror.orders.get(task.keyed.number)) else []
    else:
        listed = held.offers() if kind is Kind.DECLINE else held.orders()
    found = [Choice(str(o.number), wording.placed(mirror.instruments[o.ticker], o)) for o in listed]
    for draft in held.drafts() if kind is Kind.CANCEL and not task else ():
        terms = wording.instruction(mirror, draft.command, draft.ticker)
        found.append(Choice(f"{DRAFT_MARK}{draft.number}", f"{tr('Draft|tray')}: {terms}"))
    for stop in held.stops() if kind is not Kind.DECLINE and not task else ():
        found.append(Choice(f"{STOP_MARK}{stop.number}", stop_words.brief(mirror, stop)))
    return found


def followed(held: Holdings, ticker: str, side: Side | None, amended: Stop | None) -> list[Choice]:
    """The orders whose fills can arm a stop. The one that it already follows may have ended."""
    found = {
        order.number: wording.placed(held.mirror.instruments[ticker], order)
        for order in held.orders()
        if order.ticker == ticker and order.side is not (amended.side if amended else side)
    }
    if amended and amended.terms.after:
        found.setdefault(amended.terms.after, ticker)
    return [Choice(str(number), terms) for number, terms in found.items()]


def accounts(
    mirror: Mirror, participant: str, instrument: Instrument | None, side: Side | None
) -> list[Choice]:
    kinds = (instrument or Instrument("", "", "", 0, 1)).account_kinds(side) if side else ()
    return [
        Choice(account.code, choices.name_of(mirror, account.owner))
        for account in mirror.accounts.values()
        if account.participant == participant and account.kind in kinds
    ]


def counterparties(mirror: Mirror) -> list[Choice]:
    sponsored = (user for user in mirror.users.values() if user.alias)
    aliases = [Choice(f"{u.participant}/{u.alias}", choices.firm_of(mirror, u)) for u in sponsored]
    return choices.participants(mirror) + aliases
