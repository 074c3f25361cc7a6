"""The pages of defaults: what is lacking or owed, what others owe, and the guarantee fund."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog

from engine.checks.reckoning import Reckoning
from engine.client import Mirror
from engine.protocol.accounts import HOME_CURRENCY, Shortfall
from engine.protocol.solvency import Bearer, Debt, Fund, Termination, contributor
from workstation import wording
from workstation.clearing.claims import Claim, Credit, borne_by_fund, claims, credits, origin
from workstation.clearing.cover_steps import Step, steps
from workstation.clearing.derived import Derived
from workstation.clearing.explain import Explanation
from workstation.clearing.makeup import Item, figure, moving, owner_of
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, text, time
from workstation.theme import colours
from workstation.widgets.panel import Panel


def shortfalls_page(context: Context) -> Panel:
    mirror = context.mirror

    def next_step(claim: Claim) -> str:
        if isinstance(claim.source, Debt):
            return tr("Taken from any receipt") if claim.is_enforced else tr("Other assets are taken")
        return tr("The trades are ended") if claim.source.section else tr("Positions are closed")

    columns: list[Column[Claim]] = [
        day(later("Make good by"), lambda c: c.deadline),
        text(later("Kind"), lambda c: c.kind, 23, lambda c: colours.error),
        amount(later("Lacking"), lambda c: figure(mirror, c.source.account, c.amount), 13),
        text(later("Asset"), lambda c: c.source.asset, 7),
        text(later("Account"), lambda c: c.source.account, 15),
        text(later("If it is not"), next_step, 22),
        text(later("Owner"), lambda c: owner_of(mirror, c.source.account), 18),
        time(later("Time"), lambda c: c.since, with_date=True, hidden=True),
    ]
    placeholder = tr("No margin calls, failed deliveries or debts")
    panel = Derived(context, columns, placeholder, lambda: claims(mirror), Shortfall, Debt)

    def explain(claim: Claim) -> QDialog:
        source = claim.source
        title = [claim.kind, source.account, source.asset]
        if isinstance(source, Debt):
            title, found = [*title, origin(source)], _of_debt(source)
        else:
            found = _of_failure(mirror, source) if source.section else _of_call(mirror, source)
        items = [Item(part, what, figure(mirror, source.account, units)) for part, what, units in found]
        shown = Explanation(panel, context, " · ".join(title), tr("Lacking"), items)
        return shown.with_postings(source.account, source.asset)

    panel.explains(explain)
    return panel


def _of_call(mirror: Mirror, call: Shortfall) -> list[Step]:
    # What an account's currencies lack together is called for in roubles.
    spare = Reckoning.spare if call.asset == HOME_CURRENCY else Reckoning.own
    return steps(mirror, [call.account], lambda books: -spare(Reckoning(books), call.account, call.asset))


def _of_failure(mirror: Mirror, failed: Shortfall) -> list[Step]:
    boards = {code for code, board in mirror.boards.items() if board.section == failed.section}
    waiting = moving(
        mirror,
        failed.account,
        failed.asset,
        lambda d: d.overdue and mirror.instruments[d.ticker].board in boards,
    )
    found = [
        Step(tr("To deliver") if units < 0 else tr("To receive"), what, -units) for what, units in waiting
    ]
    there = failed.amount - sum(step.units for step in found)
    return [*found, Step(tr("Balance"), tr("What the clearing could use"), there)] if there else found


def _of_debt(debt: Debt) -> list[Step]:
    return [
        Step(tr("Owed to"), wording.name(part.bearer), part.amount)
        for part in debt.parts
        if part.amount and part.bearer is not Bearer.DEFAULTER
    ]


def credits_page(context: Context) -> Panel:
    mirror = context.mirror
    columns: list[Column[Credit]] = [
        time(later("Time"), lambda c: c.time, with_date=True),
        text(later("Kind"), lambda c: c.kind, 23),
        amount(
            later("Still owed"),
            lambda c: figure(mirror, c.account, c.owed, c.asset),
            12,
            lambda c: colours.warning if c.owed else None,
        ),
        amount(later("Received|sum"), lambda c: figure(mirror, c.account, c.received, c.asset), 12),
        text(later("Asset"), lambda c: c.asset, 5),
        day(later("Make good by"), lambda c: c.deadline),
        text(later("Account"), lambda c: c.account, 18, hidden=True),
        text(later("Arises from"), lambda c: c.origin, 30),
    ]
    placeholder = tr("No withheld gains, forfeits or losses borne for others")
    panel = Derived(context, columns, placeholder, lambda: credits(mirror), Debt, Termination)

    def explain(credit: Credit) -> QDialog:
        lines = (credit.kind, credit.owed + credit.received), (tr("Received|sum"), -credit.received)
        items = [
            Item(part, credit.origin, figure(mirror, credit.account, units, credit.asset))
            for part, units in lines
            if units
        ]
        shown = Explanation(panel, context, f"{credit.account} · {credit.asset}", tr("Still owed"), items)
        return shown.with_postings(credit.account, credit.asset)

    panel.explains(explain)
    return panel


def fund_page(context: Context) -> Derived[Fund]:
    """A trader sees its own firm's contribution, and the staff all of them and the capital."""
    mirror = context.mirror

    def whose(fund: Fund) -> str:
        firm = contributor(fund.account)
        return name_of(mirror, firm) if firm else wording.name(Bearer.CAPITAL)

    def borne(fund: Fund) -> int:
        return sum(units for _, units in borne_by_fund(mirror, *fund.key))

    columns: list[Column[Fund]] = [
        text(later("Owner"), whose, 28),
        text(later("Asset"), lambda f: f.asset, 8),
        amount(later("Balance"), lambda f: figure(mirror, f.account, f.amount, f.asset), 16),
        amount(
            later("Paid for defaulters"),
            lambda f: figure(mirror, f.account, borne(f), f.asset),
            20,
            lambda f: colours.warning if borne(f) else None,
        ),
        text(later("Account"), lambda f: f.account, 19),
    ]
    placeholder = tr("Nothing has been paid into the guarantee fund")
    panel = Derived(context, columns, placeholder, mirror.funds.values, Fund, Debt)
    # The capital comes first.
    panel.view.sortByColumn(len(columns) - 1, Qt.SortOrder.AscendingOrder)

    def explain(fund: Fund) -> QDialog:
        found = [(tr("Contribution to the fund"), whose(fund), fund.amount + borne(fund))]
        found += [
            (tr("Debt {number}", number=debt.number), origin(debt), -units)
            for debt, units in borne_by_fund(mirror, *fund.key)
        ]
        items = [Item(part, what, figure(mirror, fund.account, n, fund.asset)) for part, what, n in found]
        shown = Explanation(panel, context, f"{whose(fund)} · {fund.asset}", tr("Balance"), items)
        return shown.with_postings(*fund.key)

    panel.explains(explain)
    return panel
