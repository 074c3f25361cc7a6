"""Issuing a bill's papers, and correcting them with new ones (SPIMEX 18.6, 19.3)."""

import hashlib
from datetime import date, timedelta
from functools import partial

import msgspec
from msgspec.structs import replace

from engine.checks import requisites
from engine.core.state import State, fields, find
from engine.protocol.amounts import WHOLE, divide_half_up
from engine.protocol.billing import Bill, Charge, charge_words, month_after, prices_in
from engine.protocol.directory import User
from engine.protocol.papers import (
    Adjusted,
    Contents,
    CorrectPapers,
    Dossier,
    IssuedPaper,
    LegalDetails,
    PaperKind,
    PaperLine,
    Requisites,
    SaveRequisites,
    Series,
)
from engine.protocol.refusals import Reason, Refused

# As long as VAT can be claimed back.
KEPT = timedelta(days=3 * 366)
_OF_SERVICES = PaperKind.ACT, PaperKind.VAT_INVOICE
_MONTHS = (
    "январь", "февраль", "март", "апрель", "май", "июнь",
    "июль", "август", "сентябрь", "октябрь", "ноябрь", "декабрь",
)  # fmt: skip


def save_requisites(state: State, sender: User, command: SaveRequisites) -> list[Requisites]:
    record = Requisites(requisites.tidied(command.details))
    if command.owner:
        owner = find(state.participants | state.clients, command.owner, Reason.UNKNOWN_PARTICIPANT).code
        client = state.clients.get(owner)
        record = Requisites(record.details, *((client.participant, owner) if client else (owner, "")))
    requisites.check(state, record.key, record.details)
    return [state.emit(record)]


def issue(state: State, bill: Bill, grounds: str = "") -> None:
    """An invoice bears its bill's number. Services also get an act and a VAT invoice, and a fine a demand."""
    rate = prices_in(state.tariffs.values(), bill.month).vat_in(bill.month)
    charged = [charge for charge in bill.charges if charge.kind != "credit"]
    lines = tuple(_line(charge, bill.month, rate) for charge in charged)
    credit, withheld = sum(line.amount for line in lines) - bill.total, bill.total - bill.unpaid
    terms = bill.number, state.venue.day, bill.due, bill.month, bill.currency, rate
    serials = {PaperKind.INVOICE: bill.number}
    if any(line.service for line in lines):
        serials |= _next_serials(state, *_OF_SERVICES)
    if grounds:
        serials |= _next_serials(state, PaperKind.DEMAND)
    fees = next((line for line, charge in zip(lines, charged, strict=True) if charge.kind == "fees"), None)
    # A month's services belong in that month's books.
    served = min(state.venue.day, month_after(bill.month) - timedelta(days=1))
    contents = Contents(*terms, lines, credit, withheld, grounds, served=served)
    _open(state, bill.participant, contents, serials, fees)


def lower_fees(state: State, key: tuple[str, str], month: date, amount: int, grounds: str) -> None:
    """An adjusting act and VAT invoice, if that month's fees had papers."""
    for dossier in list(state.dossiers.values()):
        old, was = dossier.contents, dossier.fees
        if was and (dossier.participant, old.currency, old.month) == (*key, month):
            left = max(0, was.amount - amount)
            line = replace(was, amount=left, vat=_vat(left, old.vat_rate))
            state.emit(replace(dossier, fees=line))
            today, adjusts = state.venue.day, Adjusted(dossier.serials, old.served or old.day, was)
            terms = old.bill, today, today, month, old.currency, old.vat_rate
            contents = Contents(*terms, (line,), grounds=grounds, adjusts=adjusts)
            _open(state, dossier.participant, contents, _next_serials(state, *_OF_SERVICES))


def correct(state: State, sender: User, command: CorrectPapers) -> list[IssuedPaper]:
    reason, dossier = fields.required(command.reason, "reason"), state.dossiers.get(command.dossier)
    if dossier is None:
        raise Refused(Reason.UNKNOWN_PAPERS)
    if _digest(_parties(state, dossier.participant)) == dossier.parties:
        raise Refused(Reason.SAME_DETAILS)
    return _hand_out(state, replace(dossier, revision=dossier.revision + 1), reason)


def forget_old(state: State) -> None:
    for dossier in [each for each in state.dossiers.values() if each.contents.day + KEPT < state.venue.day]:
        state.emit(replace(dossier, expired=True))


def _line(charge: Charge, month: date, rate: int) -> PaperLine:
    name = charge_words(charge)[0]
    if charge.kind in ("fine", "interest"):
        return PaperLine(name, charge.count, charge.amount, service=False)
    if charge.kind != "membership":
        name += f" за {_MONTHS[month.month - 1]} {month.year}\xa0г."
    return PaperLine(
        name, 1 if charge.kind == "fees" else charge.count, charge.amount, _vat(charge.amount, rate)
    )


def _vat(amount: int, rate: int) -> int:
    """App. 11: tariffs include it."""
    return divide_half_up(amount * rate, WHOLE + rate)


def _next_serials(state: State, *kinds: PaperKind) -> dict[PaperKind, int]:
    """After a restore each series goes on above any paper that was lost, since somebody may still hold it."""
    last = (state.series.get(kind) or Series(kind, 0) for kind in kinds)
    above = state.venue.numbers_above
    return {each.kind: state.emit(Series(each.kind, max(each.last, above) + 1)).last for each in last}


def _open(
    state: State, firm: str, contents: Contents, serials: dict[PaperKind, int], fees: PaperLine | None = None
) -> None:
    contents = replace(contents, act=serials.get(PaperKind.ACT, 0))
    _hand_out(state, Dossier(state.next_number(Dossier), state.time, firm, contents, serials, fees))


def _hand_out(state: State, dossier: Dossier, reason: str = "") -> list[IssuedPaper]:
    parties = _parties(state, dossier.participant)
    state.emit(replace(dossier, parties=_digest(parties)))
    paper = partial(
        IssuedPaper,
        time=state.time,
        participant=dossier.participant,
        dossier=dossier.number,
        contents=dossier.contents,
        seller=parties[0],
        buyer=parties[1],
        revision=dossier.revision,
        reason=reason,
    )
    return [
        state.emit(paper(number=state.next_number(IssuedPaper), kind=kind, serial=serial))
        for kind, serial in dossier.serials.items()
    ]


def _parties(state: State, firm: str) -> tuple[LegalDetails, LegalDetails]:
    return requisites.details_of(state, requisites.EXCHANGE), requisites.details_of(state, firm)


def _digest(parties: tuple[LegalDetails, LegalDetails]) -> str:
    return hashlib.sha256(msgspec.json.encode(parties)).hexdigest()[:16]
