"""The administrator's window."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLabel, QPushButton, QSizePolicy

from engine.checks.issuers import without_issuer
from engine.protocol.amounts import WHOLE
from engine.protocol.desk import NoticeKind
from engine.protocol.solvency import CAPITAL
from engine.protocol.terms import Listing, Role
from engine.wording.notices import NOTICES
from workstation import on_demand
from workstation.admin import panels
from workstation.admin.fund import FundDialog, fund_panel
from workstation.admin.instrument import InstrumentDialog
from workstation.admin.listing import BoardDialog, SectionDialog, VenueDialog
from workstation.admin.members import ClientDialog, FundsDialog, ParticipantDialog
from workstation.admin.passwords import FirstPasswordsDialog, ImportDialog, without_password
from workstation.admin.users import RequireFactorDialog, UserDialog
from workstation.i18n import later, tr
from workstation.models import coming
from workstation.office import requisites
from workstation.preferences import PreferenceFile
from workstation.session import Session
from workstation.shell.docks import PanelKind
from workstation.shell.window import ACROSS, DOWN, Window
from workstation.staff.log import LogPanel
from workstation.staff.presence import PresencePanel
from workstation.widgets.fields import choose, set_tone
from workstation.widgets.tables import NoticesPanel
from workstation.widgets.timing import Throttle

# These share one place on the screen, so the one that has just changed comes to the top.
_SHOWN_IN: dict[type[QDialog], str] = {
    ParticipantDialog: "participants",
    ClientDialog: "clients",
    UserDialog: "users",
    FundsDialog: "balances",
    FundDialog: "fund",
}


class Step(NamedTuple):
    done: bool
    advice: str
    dialog: Callable[[], QDialog] | None


class AdminWindow(Window):
    def __init__(self, session: Session, preferences: PreferenceFile, ticker: str = "") -> None:
        super().__init__(session, preferences, ticker)
        self.advice = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.advice.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.advice.setMinimumWidth(1)
        self.next_step = QPushButton(tr("Do it now…"), self)
        self.next_step.clicked.connect(self._take_step)
        bar = self.add_bar()
        bar.addWidget(self.advice)
        self._button = bar.addWidget(self.next_step)
        advise = Throttle(self, 200, self._advise)
        session.changed.connect(advise.poke)
        session.reloaded.connect(advise.poke)
        self._advise()

    def panel_kinds(self) -> dict[str, PanelKind]:
        return {
            "instruments": PanelKind(later("Instruments"), panels.instruments, "Alt+1"),
            "coming": on_demand.COMING._replace(apart=False),
            "sections": PanelKind(later("Sections"), panels.sections),
            "boards": PanelKind(later("Boards"), panels.boards),
            "participants": PanelKind(later("Participants"), panels.participants, "Alt+2"),
            "clients": PanelKind(later("Clients"), panels.clients, "Alt+3"),
            "users": PanelKind(later("Users"), panels.users, "Alt+4"),
            "accounts": PanelKind(later("Accounts"), panels.accounts),
            "balances": PanelKind(later("Balances"), panels.balances, "Alt+5"),
            "income": on_demand.INCOME,
            "fund": PanelKind(later("Guarantee fund"), fund_panel, "Alt+8"),
            "transfers": PanelKind(later("Deposits and withdrawals"), panels.TransfersPanel),
            "connected": PanelKind(later("Who is connected"), PresencePanel, "Alt+7"),
            "log": PanelKind(later("Log"), LogPanel, "F9"),
            "deliveries": on_demand.DELIVERIES,
            "office": on_demand.OFFICE,
            "notices": PanelKind(later("Notices"), NoticesPanel, "Alt+6"),
        }

    def arrange(self) -> None:
        self.split("instruments", "users", DOWN)
        self.split("instruments", "sections", ACROSS)
        self.split("sections", "boards", DOWN)
        self.docks.stack("instruments", "coming")
        self.docks.stack(
            "users",
            "participants",
            "clients",
            "accounts",
            "balances",
            "fund",
            "income",
            "transfers",
            "connected",
            "log",
            "notices",
        )
        self.layouts.share(ACROSS, instruments=68, sections=32)
        self.layouts.share(DOWN, instruments=42, users=50)

    def add_menus(self) -> None:
        menu, session = self.menuBar().addMenu(tr("Set up")), self.session
        dialogs: list[tuple[str, str, str, Callable[[], QDialog]]] = [
            ("venue", tr("The exchange…"), "", lambda: VenueDialog(self, session)),
            (
                "requisites",
                tr("The exchange's legal details…"),
                "",
                lambda: requisites.RequisitesDialog(self, session),
            ),
            ("section", tr("New section…"), "", lambda: SectionDialog(self, session)),
            ("board", tr("New board…"), "", lambda: BoardDialog(self, session)),
            ("instrument", tr("New instrument…"), "F2", lambda: InstrumentDialog(self, session)),
            ("participant", tr("New participant…"), "F3", lambda: ParticipantDialog(self, session)),
            ("client", tr("New client…"), "F4", lambda: ClientDialog(self, session)),
            ("user", tr("New user…"), "F5", lambda: UserDialog(self, session)),
            ("passwords", tr("First passwords…"), "", self._passwords_dialog),
            (
                "require_factor",
                f"{tr('Require a second factor')}…",
                "",
                lambda: RequireFactorDialog(self, session),
            ),
            ("deposit", tr("Deposit…"), "F6", lambda: FundsDialog(self, session, 1)),
            ("withdraw", tr("Withdraw…"), "F7", lambda: FundsDialog(self, session, -1)),
            ("fund_in", f"{tr('Pay into the fund or capital')}…", "F8", lambda: FundDialog(self, session, 1)),
            ("import", tr("Import a list…"), "Ctrl+O", lambda: ImportDialog(self, session)),
        ]
        for name, text, key, make in dialogs:
            self.command(menu, name, text, key, partial(self._open, make), online=True)

    def _user_dialog(self, role: Role) -> UserDialog:
        dialog = UserDialog(self, self.session)
        choose(dialog.role, role)
        return dialog

    def _passwords_dialog(self) -> FirstPasswordsDialog:
        return FirstPasswordsDialog(self, self.session, without_password(self.mirror))

    def _step(self) -> Step | None:
        """The first thing that stands between a new exchange and its first trade."""
        mirror, session = self.mirror, self.session
        users = [user for user in mirror.users.values() if not user.revoked]
        roles = {user.role for user in users}
        trading = {user.participant for user in users if user.role is Role.TRADER}
        able = [user for user in users if user.has_password]
        # A trader who only signs papers or telephones needs no password.
        can_start = {Role.MAKLER, Role.OPERATOR} <= {user.role for user in able} and len(
            {user.participant for user in able if user.role is Role.TRADER}
        ) > 1
        held = {mirror.accounts[balance.account].kind for balance in mirror.balances.values()}
        listed = any(instrument.listing is Listing.IN_FORCE for instrument in mirror.instruments.values())
        idle = [i for i in mirror.instruments.values() if Listing.IN_FORCE in i.listing.successors]
        on_margin = any(i.future or i.margin < WHOLE for i in mirror.instruments.values())
        orphan = next(iter(without_issuer(mirror)), None)
        steps = (
            Step(bool(mirror.sections), tr("add a section"), lambda: SectionDialog(self, session)),
            Step(
                bool(mirror.boards),
                tr("add a board, and choose its rulebook"),
                lambda: BoardDialog(self, session),
            ),
            Step(
                listed or bool(idle),
                tr("add an instrument, and put it in force"),
                lambda: InstrumentDialog(self, session),
            ),
            Step(listed, tr("select an instrument below, and put it in force"), None),
            Step(
                len(mirror.participants) > 1,
                tr("add at least two participants"),
                lambda: ParticipantDialog(self, session),
            ),
            Step(
                orphan is None,
                tr("name the issuer of {ticker}, who pays its coupons", ticker=orphan and orphan.ticker),
                lambda: InstrumentDialog(self, session, orphan),
            ),
            Step(
                len(held) > 1,
                tr("deposit money for a buyer and goods for a seller"),
                lambda: FundsDialog(self, session, 1),
            ),
            Step(
                len(trading) > 1,
                tr("add a trader for each participant"),
                lambda: self._user_dialog(Role.TRADER),
            ),
            Step(
                Role.MAKLER in roles,
                tr("add a Makler, who opens the trading"),
                lambda: self._user_dialog(Role.MAKLER),
            ),
            Step(
                Role.OPERATOR in roles,
                tr("add an operator, if orders will come by phone or on paper"),
                lambda: self._user_dialog(Role.OPERATOR),
            ),
            Step(
                can_start,
                tr("give first passwords to the users who have none: {count}", count=len(users) - len(able)),
                self._passwords_dialog,
            ),
            Step(
                bool(mirror.funds) or not on_margin,
                tr("pay in the exchange's capital and the guarantee fund, which bear a default's loss"),
                lambda: FundDialog(self, session, 1, CAPITAL),
            ),
            Step(
                not requisites.are_wanted(mirror),
                tr("enter the exchange's legal details, without which its invoices cannot be paid"),
                lambda: requisites.RequisitesDialog(self, session),
            ),
        )
        return next((step for step in steps if not step.done), None)

    def _advise(self) -> None:
        step = self._step()
        ready = tr("The exchange is ready. Boards open by their timetables, or when the Makler opens them.")
        if waiting := without_password(self.mirror):
            ready = tr("The exchange is ready. Users with no password yet: {count}", count=len(waiting))
        self.advice.setText(tr("Next step: {advice}", advice=step.advice) if step else ready)
        set_tone(self.advice, "acting" if step else "idle")
        if not step and (year := self.mirror.venue.unknown_year):
            self.advice.setText(tr(NOTICES[NoticeKind.CALENDAR_UNKNOWN], year=year))
            set_tone(self.advice, "alarm")
        if failed := coming.failures(self.mirror):
            self.advice.setText(failed[0])
            set_tone(self.advice, "alarm")
        self.next_step.setText(tr("Do it now…") if step else tr("First passwords…"))
        self._button.setVisible(bool(step.dialog if step else waiting))

    def _take_step(self) -> None:
        step = self._step()
        if dialog := step.dialog if step else self._passwords_dialog:
            self._open(dialog)

    def _open(self, make: Callable[[], QDialog]) -> None:
        dialog = make()
        if (panel := _SHOWN_IN.get(type(dialog))) and not self.docks[panel].isHidden():
            dialog.accepted.connect(self.docks[panel].raise_)
        dialog.open()
