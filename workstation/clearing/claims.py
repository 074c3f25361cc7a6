"""What the viewer's accounts lack or owe, and what is owed to them."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from engine.client import Mirror
from engine.protocol.accounts import Shortfall
from engine.protocol.solvency import Bearer, Debt, DebtCause, Part, Termination, contributor
from workstation import formats, wording
from workstation.clearing.makeup import figure
from workstation.i18n import tr
from workstation.models.choices import name_of

MOST_NAMED = 2


def kind_of(claim: Shortfall | Debt) -> str:
    if isinstance(claim, Debt):
        return tr("Debt {number}", number=claim.number)
    return tr("Not delivered") if claim.section else tr("Margin call")


class Claim(NamedTuple):
    """A margin call, a failed delivery or a debt."""

    source: Shortfall | Debt
    since: int
    amount: int

    @property
    def key(self) -> str:
        return repr(self.source.key)

    @property
    def kind(self) -> str:
        return kind_of(self.source)

    @property
    def is_enforced(self) -> bool:
        return isinstance(self.source, Debt) and self.source.enforced

    @property
    def deadline(self) -> date | None:
        return self.source.deadline


class Credit(NamedTuple):
    """A part of another's debt, or a forfeit. So much of it is `owed` still, and so much `received`."""

    key: str
    time: int
    account: str
    asset: str
    kind: str
    origin: str
    owed: int
    received: int
    deadline: date | None


def claims(mirror: Mirror) -> list[Claim]:
    """The most pressing first."""
    found = [Claim(each, each.since, each.amount) for each in mirror.shortfalls.values() if each.amount]
    found += [
        Claim(debt, debt.time, debt.owed) for debt in mirror.debts.values() if debt.account and debt.owed
    ]
    return sorted(found, key=lambda claim: (claim.deadline or date.max, claim.since))


def summary(mirror: Mirror) -> str:
    """The most pressing claims, and the nearest deadline."""
    found = claims(mirror)
    said = [
        f"{c.kind}: {formats.number(figure(mirror, c.source.account, c.amount))} {c.source.asset}"
        for c in found[:MOST_NAMED]
    ]
    said += [tr("and {count} more", count=len(found) - MOST_NAMED)] if len(found) > MOST_NAMED else []
    deadlines = [claim.deadline for claim in found if claim.deadline and not claim.is_enforced]
    said += [tr("Due by the close on {day}", day=formats.day(deadlines[0]))] if deadlines else []
    return " · ".join(said)


def restriction(mirror: Mirror, owners: list[str]) -> str:
    """Of owners that are in default."""
    names = ", ".join(name_of(mirror, owner) for owner in owners[:MOST_NAMED])
    return tr("{name} may only reduce risk.", name=names + "…" * (len(owners) > MOST_NAMED))


def origin(debt: Debt) -> str:
    """Its cause, and the clearing or trade that made it."""
    parts = [wording.name(debt.cause), debt.ticker]
    if debt.reference and debt.cause is not DebtCause.VARIATION:
        parts.append(tr("Trade {number}", number=debt.reference))
    return " · ".join(filter(None, parts))


def credits(mirror: Mirror) -> Iterator[Credit]:
    forfeits = {n: ended for n, ended in mirror.terminations.items() if ended.payee and ended.forfeit}
    unpaid: dict[int, tuple[int, date]] = {}
    for debt in mirror.debts.values():
        for part in (part for part in debt.parts if _is_own_credit(mirror, debt, part)):
            if _is_forfeit(debt, part, forfeits.get(debt.reference)):
                unpaid[debt.reference] = part.amount, debt.deadline
            elif part.amount or part.repaid:
                yield Credit(
                    f"{debt.number} {part.bearer} {part.account}",
                    debt.time,
                    part.account,
                    debt.asset,
                    _kind(debt, part),
                    f"{tr('Debt {number}', number=debt.number)} · {origin(debt)}",
                    part.amount,
                    part.repaid,
                    debt.deadline if part.amount and not debt.enforced else None,
                )
    for number, ended in forfeits.items():
        owed, deadline = unpaid.get(number, (0, None))
        yield Credit(
            str(number),
            ended.time,
            ended.payee,
            mirror.instruments[ended.ticker].currency,
            tr("Forfeit"),
            f"{ended.ticker} · {tr('Trade {number}', number=number)}",
            owed,
            ended.forfeit - owed,
            deadline if owed and deadline and deadline > mirror.venue.day else None,
        )


def borne_by_fund(mirror: Mirror, account: str, asset: str) -> list[tuple[Debt, int]]:
    """What a contribution, or the capital, has paid for defaulters and not yet got back."""
    return [
        (debt, part.amount)
        for debt in mirror.debts.values()
        for part in debt.parts
        if (part.account, debt.asset) == (account, asset) and part.amount
    ]


def _kind(debt: Debt, part: Part) -> str:
    if contributor(part.account):
        return tr("Contribution to the fund")
    return wording.name(debt.cause if part.bearer is Bearer.CREDITOR else part.bearer)


def _is_own_credit(mirror: Mirror, debt: Debt, part: Part) -> bool:
    """The accounts of other bearers come blank. What a firm's contribution bears for it, it owes itself."""
    debtor = mirror.accounts.get(debt.account)
    to_itself = part.bearer is Bearer.DEFAULTER or (debtor and debtor.owner == contributor(part.account))
    return bool(part.account) and not to_itself


def _is_forfeit(debt: Debt, part: Part, ended: Termination | None) -> bool:
    owed_to_payee = ended is not None and (part.bearer, part.account) == (Bearer.CREDITOR, ended.payee)
    return owed_to_payee and debt.cause is DebtCause.FORFEIT
