"""What has been announced and is yet to come: changes to specifications and to the calendar."""

from datetime import date
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.amounts import to_decimal
from engine.protocol.changes import ChangeState, PendingChange
from engine.protocol.day import CalendarDay, PartialDayOff
from engine.protocol.periods import is_working_day
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import Listing
from workstation import formats, wording
from workstation.i18n import later, tr

_LISTINGS = {
    Listing.IN_FORCE: later("The specification comes into force"),
    Listing.SUSPENDED: later("The specification is suspended"),
    Listing.ENDED: later("The specification ends"),
}
_TITLES = {
    "unit": later("Unit"),
    "basis": later("Delivery basis"),
    "qualified_only": later("For qualified investors only"),
}


class Coming(NamedTuple):
    day: date
    subject: str
    text: str
    record: PendingChange | CalendarDay | PartialDayOff

    @property
    def key(self) -> object:
        return self.record.key

    @property
    def state(self) -> ChangeState:
        return self.record.state if isinstance(self.record, PendingChange) else ChangeState.PENDING


def scope_name(mirror: Mirror, section: str, currency: str) -> str:
    if section:
        return f"{tr('Section')} {section}  {mirror.sections[section].name}"
    return f"{tr('Currency')} {currency}" if currency else tr("The whole exchange")


def listed(mirror: Mirror) -> list[Coming]:
    today = mirror.venue.day
    rows = [Coming(c.day, c.ticker, _change(c), c) for c in mirror.changes.values() if not c.state.is_over]
    for each in mirror.calendar.values():
        # One that agrees with the state calendar only takes back an earlier word.
        if each.day >= today and each.trading != is_working_day(each.day):
            what = tr("A trading day") if each.trading else tr("A day off")
            rows.append(Coming(each.day, scope_name(mirror, "", ""), f"{what}: {each.reason}", each))
    for off in mirror.days_off.values():
        if off.day >= today and not off.lifted:
            rows.append(Coming(off.day, off.section or off.currency, f"{tr('A day off')}: {off.reason}", off))
    return rows


def failures(mirror: Mirror) -> list[str]:
    return [
        tr(
            "The change to {ticker} of {day} was not made, see Coming changes. {cause}",
            ticker=change.ticker,
            day=formats.day(change.day),
            cause=wording.refusal(change.refusal),
        )
        for change in mirror.changes.values()
        if change.refusal and not change.state.is_over
    ]


def _change(change: PendingChange) -> str:
    if change.terms:
        what = "; ".join(_term(change.terms, field) for field in change.changed)
    else:
        what = tr(_LISTINGS[change.listing]) if change.listing else ""
    return f"{what}. {wording.refusal(change.refusal)}" if change.refusal else what


def _term(terms: SaveInstrument, field: str) -> str:
    return f"{tr(_TITLES.get(field) or wording.FIELDS.get(field, field))}: {_value(terms, field) or '—'}"


def _value(terms: SaveInstrument, field: str) -> str:
    def figure(units: int, precision: int = 2) -> str:
        return formats.number(to_decimal(units, precision))

    value = getattr(terms, field)
    if field in ("modes", "order_types"):
        return ", ".join(map(wording.name, value)) or tr("All|modes or types")
    if isinstance(value, bool):
        return tr("Yes") if value else tr("No")
    if isinstance(value, int):
        return figure(value, terms.precision if field in ("tick", "base") else 2)
    if field == "bond" and (bond := terms.bond):
        coupons = [
            f"{formats.day(day)} {'?' if paid is None else figure(paid)}" for day, paid in bond.coupons
        ]
        return f"{', '.join(coupons) or '—'}; {tr('Par')}: {figure(bond.par)}"
    if field == "loan" and (loan := terms.loan):
        parts = [str(loan.days) if loan.days else wording.name(loan.kind)]
        parts += [f"{tr('Early rate, %')}: {figure(loan.early_rate, terms.precision)}"] * bool(
            loan.early_rate
        )
        pledge = f"{tr('Basket')}: {', '.join(loan.basket)}; {tr('Discount, %')}: {figure(loan.discount)}"
        return "; ".join([*parts, pledge] if loan.basket else parts)
    if field == "future" and (future := terms.future):
        guide = f"; {tr('Main contract')}: {future.main}; {tr('Leeway, %')}: {figure(future.leeway)}"
        return formats.day(future.expiry) + (guide if future.main else "")
    return value or ""
