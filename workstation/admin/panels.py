"""The administrator's tables, each with its ways to add and change."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog

from engine.protocol.desk import Transfer
from engine.protocol.directory import Account, Board, Customer, Record, Section, User
from engine.protocol.instrument import Instrument
from engine.protocol.messages import Answer
from engine.protocol.queries import ListTransfers
from engine.protocol.terms import Listing
from workstation import wording
from workstation.admin.admission import AdmissionDialog
from workstation.admin.fix_credential import FixCredentialDialog
from workstation.admin.instrument import InstrumentDialog
from workstation.admin.listing import (
    LIFE_CYCLE,
    BoardDialog,
    IndexDialog,
    ListingDialog,
    SectionDialog,
    shares_of,
)
from workstation.admin.members import (
    AccountDialog,
    ClientDialog,
    FundsDialog,
    ParticipantDialog,
    RestrictionsDialog,
)
from workstation.admin.passwords import FirstPasswordsDialog, give_password, needs_password, without_password
from workstation.admin.users import CodeWordDialog, UserDialog, reset_second_factor
from workstation.clearing.makeup import figure
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text, time
from workstation.models.registers import signed_colour
from workstation.office.bills import WorkplacesDialog
from workstation.office.requisites import add_requisites
from workstation.session import Batch
from workstation.staff.people import ParticipantsPanel, UsersPanel
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.panel import Panel
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.tables import BalancesPanel, MirrorPanel

R = TypeVar("R", bound=Record)


def _editable(panel: MirrorPanel[R], dialog: Callable[..., QDialog]) -> MirrorPanel[R]:
    panel.add_action(tr("Add…"), lambda: dialog(panel, panel.session).open())
    change = panel.add_row_action(tr("Change…"), lambda record: dialog(panel, panel.session, record).open())
    panel.view.opened.connect(change.trigger)
    return panel


def sections(context: Context) -> Panel:
    columns: list[Column[Section]] = [
        text(later("Code"), lambda s: s.code, 12),
        text(later("Name"), lambda s: s.name, 20),
    ]
    panel = _editable(MirrorPanel(context, Section, columns, tr("No sections yet")), SectionDialog)
    panel.add_row_action(
        tr("Index…"),
        lambda section: IndexDialog(panel, context.session, section).open(),
        lambda section: bool(shares_of(context.mirror, section)),
    )
    return panel


def boards(context: Context) -> Panel:
    columns: list[Column[Board]] = [
        text(later("Code"), lambda b: b.code, 10),
        text(later("Name"), lambda b: b.name, 18),
        text(later("Section"), lambda b: b.section, 11),
        text(later("Rulebook"), lambda b: b.profile.name, 8),
    ]
    return _editable(MirrorPanel(context, Board, columns, tr("No boards yet")), BoardDialog)


def instruments(context: Context) -> Panel:
    columns: list[Column[Instrument]] = [
        text(later("Ticker"), lambda i: i.ticker, 12),
        text(later("Name"), lambda i: i.name, 22),
        text(later("Board"), lambda i: i.board, 8),
        text(later("Kind"), lambda i: wording.name(i.kind), 9),
        text(
            later("State"),
            lambda i: wording.name(i.listing),
            10,
            lambda i: None if i.listing is Listing.IN_FORCE else colours.warning,
        ),
        amount(later("Tick"), lambda i: i.decimal(i.tick), 8),
        amount(later("Units in a lot"), lambda i: i.lot, 7),
        text(later("Unit"), lambda i: i.unit, 4),
        text(later("Currency"), lambda i: i.currency, 4, hidden=True),
        text(later("Delivery basis"), lambda i: i.basis, 14),
        text(later("Issuer"), lambda i: i.issuer and name_of(context.mirror, i.issuer), 16, hidden=True),
    ]
    panel = _editable(MirrorPanel(context, Instrument, columns, tr("No instruments yet")), InstrumentDialog)

    def move(listing: Listing, chosen: list[Instrument]) -> None:
        ListingDialog(panel, context.session, listing, chosen).open()

    def may_become(listing: Listing, instrument: Instrument) -> bool:
        return listing in instrument.listing.successors

    for listing, (verb, _) in LIFE_CYCLE.items():
        panel.add_rows_action(tr(verb), partial(move, listing), partial(may_become, listing))
    return panel


def participants(context: Context) -> Panel:
    panel = _editable(ParticipantsPanel(context), ParticipantDialog)
    panel.add_row_action(f"{tr('Admission')}…", lambda f: AdmissionDialog(panel, context.session, f).open())
    panel.add_row_action(f"{tr('Workplaces')}…", lambda firm: WorkplacesDialog(panel, context, firm).open())
    add_requisites(panel)
    return panel


def clients(context: Context) -> Panel:
    columns: list[Column[Customer]] = [
        text(later("Code"), lambda c: c.code, 13),
        text(later("Name"), lambda c: c.name, 28),
        text(later("Participant"), lambda c: name_of(context.mirror, c.participant), 24),
        text(later("Tax number"), lambda c: c.person, 11),
    ]
    panel = _editable(MirrorPanel(context, Customer, columns, tr("No clients yet")), ClientDialog)
    add_requisites(panel)
    return panel


def users(context: Context) -> Panel:
    panel, session = _editable(UsersPanel(context), UserDialog), context.session

    def reset(user: User) -> None:
        question = tr("Give {name} a new one-time password? The old password stops working.", name=user.name)
        if user.has_fix_credential:
            question += f" {tr('FIX sessions end too, but the credential for FIX stays good.')}"
        dialogs.confirm(panel, question, tr("Reset"), lambda: give_password(panel, session, user))

    def first_passwords() -> None:
        chosen = list(filter(needs_password, panel.view.selected()))
        FirstPasswordsDialog(panel, session, chosen or without_password(context.mirror)).open()

    panel.add_action(tr("First passwords…"), first_passwords)
    panel.add_row_action(tr("Reset the password…"), reset, lambda user: user.code != context.mirror.user_code)
    panel.add_row_action(
        tr("Reset the second factor…"),
        lambda user: reset_second_factor(panel, session, user),
        lambda user: user.has_second_factor and user.code != context.mirror.user_code,
    )
    panel.add_row_action(
        tr("Code word…"),
        lambda user: CodeWordDialog(panel, session, user).open(),
        lambda user: not user.role.is_staff,
    )
    panel.add_row_action(
        f"{tr('FIX|credential')}…",
        lambda user: FixCredentialDialog(panel, session, user).open(),
        lambda user: not user.role.is_staff,
    )
    return panel


def accounts(context: Context) -> Panel:
    mirror, session = context.mirror, context.session
    columns: list[Column[Account]] = [
        text(later("Account"), lambda a: a.code, 17),
        text(later("Kind"), lambda a: wording.name(a.kind), 9),
        text(later("Owner"), lambda a: name_of(mirror, a.owner), 28),
        text(later("Participant"), lambda a: name_of(mirror, a.participant), 28),
        text(later("Restrictions"), lambda a: tr("Yes") if a.restrictions else "", 8),
    ]
    panel = MirrorPanel(
        context, Account, columns, tr("Each participant and client gets its accounts when it is added")
    )
    panel.add_action(tr("Add…"), lambda: AccountDialog(panel, session).open())
    deposit = panel.add_row_action(
        tr("Deposit…"), lambda account: FundsDialog(panel, session, 1, account.code).open()
    )
    panel.add_row_action(
        tr("Restrictions…"), lambda account: RestrictionsDialog(panel, session, account).open()
    )
    panel.view.opened.connect(deposit.trigger)
    return panel


def balances(context: Context) -> Panel:
    panel = BalancesPanel(context)

    def move(sign: int) -> None:
        account, asset = next((balance.key for balance in panel.view.selected()), ("", ""))
        FundsDialog(panel, context.session, sign, account, asset).open()

    panel.add_action(tr("Deposit…"), partial(move, 1))
    panel.add_action(tr("Withdraw…"), partial(move, -1))
    return panel


class TransfersPanel(TablePanel[Transfer]):
    def __init__(self, context: Context) -> None:
        mirror = context.mirror

        columns: list[Column[Transfer]] = [
            serial(later("No."), lambda t: t.number),
            time(later("Time"), lambda t: t.time, with_date=True),
            text(later("Account"), lambda t: t.account, 19),
            text(later("Asset"), lambda t: t.asset, 9),
            amount(
                later("Amount"),
                lambda t: figure(mirror, t.account, t.amount, t.asset),
                17,
                lambda t: signed_colour(t.amount),
            ),
            text(later("Document no."), lambda t: t.document, 10),
            text(later("User"), lambda t: name_of(mirror, t.user), 16, hidden=True),
            text(later("Comment"), lambda t: t.comment, 16),
        ]
        super().__init__(context, columns, tr("Nothing has been deposited yet"), newest_first=True)

    def records(self) -> Iterable[Transfer]:
        return ()

    def reload(self) -> None:
        # A snapshot comes just before the link is said to be up.
        QTimer.singleShot(0, self, lambda: self.session.send(ListTransfers(), self, self._answered))

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(batch.of(Transfer))

    def _answered(self, answer: Answer) -> None:
        self.model.upsert(record for record in answer.records if isinstance(record, Transfer))
