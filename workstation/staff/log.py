"""The searchable log of what the staff have done, refused attempts included."""

import json
from collections.abc import Iterable
from datetime import date
from functools import lru_cache, partial

import msgspec
from msgspec.structs import replace
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QCheckBox, QLineEdit

from engine.client import Mirror
from engine.protocol import commands
from engine.protocol.desk import Action
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.queries import SearchLog
from engine.protocol.stops import AmendStop, PlaceStop
from engine.protocol.terms import Channel, DraftState, Role
from workstation import wording
from workstation.context import Context
from workstation.forms import load_form
from workstation.i18n import later, tr
from workstation.models import choices
from workstation.models.columns import Column, serial, text, time
from workstation.session import Batch
from workstation.staff.scans import add_scan
from workstation.stops import words as stop_words
from workstation.theme import colours
from workstation.widgets import dialogs
from workstation.widgets.fields import BadField, typed_day
from workstation.widgets.picker import Picker
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.timing import Throttle

COMMANDS = {
    "place_order": later("New order"),
    "amend_order": later("Amendment"),
    "cancel_order": later("Cancellation"),
    "cancel_all": later("Cancel all"),
    "place_stop": later("New stop"),
    "amend_stop": later("Amendment of a stop"),
    "cancel_stop": later("Cancellation of a stop"),
    "decline_offer": later("Decline"),
    "check_caller": later("Caller checked"),
    "end_call": later("Call ended"),
    "save_draft": later("To the tray"),
    "release_drafts": later("Draft released"),
    "approve_draft": later("Draft approved"),
    "discard_draft": later("Draft discarded"),
    "edit_draft": later("Draft edited"),
    "withdraw_draft": later("Cancellation of a draft"),
    "correct_order": later("The exchange's correction"),
    "decide_correction": later("Decision on a correction"),
    "set_phase": later("Phase"),
    "set_timetable": later("Timetable"),
    "shift_day": later("Delay, extend or close early"),
    "set_calendar_day": later("Trading calendar"),
    "plan_halt": later("Plan a halt"),
    "withdraw_halt": later("Withdraw a halt"),
    "set_price": later("Set a price by decision"),
    "save_index": later("Index"),
    "restrict_account": later("Restrictions on an account"),
    "reset_band": later("Reset the band"),
    "announce": later("Announcement"),
    "suspend_participant": later("Suspend"),
    "restore_participant": later("Restore"),
    "cut_off_user": later("Trading ID's access"),
    "cut_off_session": later("Session cut off"),
    "annul_order": later("Annul an order"),
    "annul_trade": later("Annul a trade"),
    "annul_session": later("Annul the session"),
    "telephonogram": later("Telephonogram"),
    "announce_tender": later("Announce an auction"),
    "move_tender": later("An auction's stage"),
    "allocate_tender": later("Allocate"),
    "void_tender": later("Declare void"),
    "set_cap": later("Maximum limit"),
    "set_line": later("Agreed limit"),
    "set_rate": later("Reference rate"),
    "clear": later("Clearing"),
    "recall": later("Call back"),
    "announce_dividend": later("Dividend"),
    "announce_split": later("Split"),
    "withdraw_action": later("Withdraw a payment or split"),
    "set_coupon": later("Set a coupon"),
    "close_out": later("Close out"),
    "confirm_shipment": later("Confirm a shipment"),
    "correct_shipment": later("Correct a waybill"),
    "end_default": later("End a default"),
    "extend_default": later("Extend a default"),
    "move_fund": later("Guarantee fund or capital"),
    "announce_special": later("Special session"),
    "take_special_step": later("A step of the special session"),
    "set_thresholds": later("Thresholds of surveillance"),
    "open_case": later("Open a case"),
    "act_on_case": later("Case"),
    "set_quoting": later("A market maker's terms"),
    "set_tariffs": later("Tariffs"),
    "set_workplaces": later("Workplaces"),
    "record_payment": later("Payment of a bill"),
    "save_requisites": later("Legal details"),
    "correct_papers": later("Correction of papers"),
    "impose_fine": later("Fine"),
    "save_venue": later("The exchange"),
    "save_section": later("Section"),
    "save_board": later("Board"),
    "save_instrument": later("Instrument"),
    "set_listing": later("Specification's state"),
    "withdraw_change": later("Withdraw a change"),
    "save_participant": later("Participant"),
    "set_admission": later("Admission"),
    "save_client": later("Client"),
    "add_account": later("Account"),
    "move_funds": later("Deposit or withdrawal"),
    "give_cost": later("Cost of a deposit"),
    "save_user": later("User"),
    "reset_password": later("Password reset"),
    "set_code_word": later("Code word"),
    "change_password": later("Password changed"),
    "set_second_factor": later("Second factor set up"),
    "drop_second_factor": later("Second factor turned off"),
    "reset_second_factor": later("Second factor reset"),
    "require_second_factor": later("Second factor required"),
    "issue_fix_credential": later("Credential for FIX issued"),
    "revoke_fix_credential": later("Credential for FIX revoked"),
}
# Not a command: the engine writes this line for each draft that is withdrawn or outlives its day.
_DRAFT_ENDED = {"draft_ended": later("Draft ended")}
# Lines from before drafts were named in the log: these commands made a draft if they made no order.
_OF_DRAFTS = "place_order", "amend_order", "save_draft", "release_drafts"
_SUBJECT_FIELDS = (
    "code",
    "user",
    "service",
    "address",
    "account",
    "owner",
    "section",
    "board",
    "ticker",
    "asset",
    "currency",
    "name",
)


@lru_cache(maxsize=256)
def _command(details: str) -> AnyCommand | None:
    """None for a command of a newer engine."""
    try:
        command: AnyCommand = msgspec.json.decode(details, type=AnyCommand)
    except msgspec.DecodeError:
        return None
    return command


def _subject(mirror: Mirror, action: Action) -> str:
    command = _command(action.details)
    if isinstance(command, commands.PlaceOrder | commands.AmendOrder) and action.ticker in mirror.instruments:
        return wording.instruction(mirror, command, action.ticker)
    if isinstance(command, PlaceStop) and action.ticker in mirror.instruments:
        return stop_words.brief(mirror, replace(command, ticker=action.ticker))
    if isinstance(command, AmendStop) and (old := mirror.stops.get(command.number)):
        new = stop_words.brief(mirror, PlaceStop(old.ticker, old.side, command.terms, old.client))
        return f"{tr('No.')} {command.number} · {new}"
    if isinstance(command, commands.CorrectOrder):
        return _correction(mirror, action, command)
    terms = (
        wording.name(term)
        for field in ("action", "listing", "stage", "step")
        if (term := getattr(command, field, None))
    )
    roles = map(wording.name, getattr(command, "roles", ()))
    number = getattr(command, "number", "")
    named = (getattr(command, field, "") for field in _SUBJECT_FIELDS)
    return " · ".join(
        filter(None, [*terms, *roles, *named, number and f"{tr('No.')} {number}", action.reason])
    )


def _correction(mirror: Mirror, action: Action, asked: commands.CorrectOrder) -> str:
    parts, command = [f"{tr('No.')} {asked.number}", action.reason], asked.command
    if isinstance(command, commands.PlaceOrder | commands.AmendOrder) and action.ticker in mirror.instruments:
        parts.append(wording.instruction(mirror, command, action.ticker))
    return " · ".join(parts)


def _left_in_tray(action: Action) -> bool:
    if action.draft_state:
        return action.draft_state.is_open
    return action.command in _OF_DRAFTS and not (action.orders or action.refusal)


def result(action: Action) -> str:
    """A draft is never called done."""
    if action.draft_state:
        state = (
            tr("In the tray")
            if action.draft_state is DraftState.WAITING
            else wording.name(action.draft_state)
        )
        parts = [tr("{state}: draft {number}", state=state, number=action.draft)]
        return ". ".join([*parts, wording.refusal(action.refusal)] if action.refusal else parts)
    if action.refusal:
        return wording.refusal(action.refusal)
    if _left_in_tray(action):
        return tr("In the tray")
    if action.drafts:
        return tr("Drafts withdrawn: {numbers}", numbers=", ".join(map(str, action.drafts)))
    return wording.name(DraftState.DISCARDED) if action.command == "discard_draft" else tr("Done")


def _scan(action: Action) -> str:
    """Earlier releases kept it in the command alone."""
    return action.scan or getattr(getattr(_command(action.details), "instruction", None), "scan", "")


def _columns(mirror: Mirror) -> list[Column[Action]]:
    def paper(action: Action) -> str:
        return action.document or ("" if action.channel is Channel.TERMINAL else wording.name(action.channel))

    def colour(action: Action) -> QColor | None:
        return colours.error if action.refusal else colours.warning if _left_in_tray(action) else None

    return [
        time(later("Time"), lambda a: a.time, with_date=True),
        serial(later("No."), lambda a: a.number, hidden=True),
        text(
            later("Action"),
            lambda a: tr(COMMANDS.get(a.command) or _DRAFT_ENDED.get(a.command, a.command)),
            19,
            colour,
        ),
        text(later("Participant"), lambda a: choices.name_of(mirror, a.participant), 16),
        text(later("Contents"), partial(_subject, mirror), 27),
        text(later("Result"), result, 26, colour),
        text(later("Document no."), paper, 8),
        text(later("Orders"), lambda a: ", ".join(map(str, a.orders)), 7),
        text(later("On the word of"), lambda a: choices.name_of(mirror, a.person), 15, hidden=True),
        text(later("User"), lambda a: choices.name_of(mirror, a.user), 15),
    ]


class LogPanel(TablePanel[Action]):
    """The engine does the searching, over every day. The newest matches are shown."""

    words: QLineEdit
    participant: Picker
    since: QLineEdit
    until: QLineEdit
    refused_only: QCheckBox

    def __init__(self, context: Context) -> None:
        super().__init__(context, _columns(context.mirror), tr("Nothing is found"), newest_first=True)
        self.search.hide()
        self.bar.addWidget(load_form("log_filter", self), 1)
        for field in (self.words, self.participant, self.since, self.until):
            field.setMinimumWidth(field.fontMetrics().horizontalAdvance("0") * 13)
        self.participant.choices = lambda: choices.participants(self.mirror)
        self._found: list[Action] = []
        self._asked: SearchLog | None = None
        self._ask = Throttle(self, 250, self._search)
        typed = (field.textChanged for field in (self.words, self.since, self.until))
        for signal in (*typed, self.participant.changed, self.refused_only.toggled):
            signal.connect(self._ask.poke)
        self.view.opened.connect(self._show_whole)
        if self.mirror.user.role is not Role.ADMIN:
            add_scan(self, _scan)

    def records(self) -> Iterable[Action]:
        return self._found

    def reload(self) -> None:
        self._ask.poke()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Action):
            self._ask.poke()

    def came_into_view(self) -> None:
        self._ask.poke()

    def _day(self, field: QLineEdit) -> date | None:
        try:
            return typed_day(field)
        except BadField as error:
            self.view.placeholder = str(error)
            raise

    def _search(self) -> None:
        if self.visibleRegion().isEmpty() and self._asked:
            return
        self.view.placeholder = tr("Nothing is found")
        try:
            days = self._day(self.since), self._day(self.until)
        except BadField:
            self._asked = None
            self.model.replace(())
            return
        self._asked = query = SearchLog(
            self.words.text(), self.participant.code, *days, self.refused_only.isChecked()
        )
        self.session.send(query, self, partial(self._answered, query))

    def _answered(self, query: SearchLog, answer: Answer) -> None:
        if query is self._asked and not answer.refusal:
            self._found = [record for record in answer.records if isinstance(record, Action)]
            self.model.sync(self._found)

    def _show_whole(self) -> None:
        for action in self.view.selected()[:1]:
            lines = [
                f"{tr(column.title)}: {column.text(action)}"
                for column in self.model.columns
                if column.text(action)
            ]
            dialogs.inform(
                self, "\n".join(lines), json.dumps(json.loads(action.details), indent=2, ensure_ascii=False)
            )
