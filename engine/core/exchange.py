"""The exchange's one entrance: who may send each command, and which rule handles it."""

from collections.abc import Callable, Sequence
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from engine.core.auctions import tender_terms, tenders
from engine.core.billing import bills, costs, papers, tariffs
from engine.core.changes import dawn, days_off, specifications
from engine.core.clearing import annulment, close_outs, defaults, section_clearing
from engine.core.day import (
    automatic_halts,
    breakers,
    calendar_gap,
    passing_time,
    phase_commands,
    session_annulment,
    special_session,
    timetable,
)
from engine.core.desk import callers, corrections, staff_log, telephonogram, tray
from engine.core.directory import caps_and_rates, cases, listing, membership, suspensions, transfers, users
from engine.core.entry import cancels, orders
from engine.core.issuers import announcements, payments
from engine.core.matching import band_changes
from engine.core.money import loans
from engine.core.oversight import market_makers, surveillance
from engine.core.prices import official
from engine.core.shipping import confirmations
from engine.core.solvency import review, upgrade
from engine.core.state import State, access, notices
from engine.core.stops import firing, hearing, placing
from engine.protocol import EDITION, billing, clearing, codes, commands, control, oversight, setup, solvency
from engine.protocol.changes import WithdrawChange
from engine.protocol.clock import MINUTE, to_moscow
from engine.protocol.commands import Command
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Record, User, Venue
from engine.protocol.gateway import CutOffSession, IssueFixCredential, RevokeFixCredential
from engine.protocol.holdings import GiveCost
from engine.protocol.issuers import AnnounceDividend, AnnounceSplit, SetCoupon, WithdrawAction
from engine.protocol.papers import CorrectPapers, SaveRequisites
from engine.protocol.refusals import Reason, Refusal, Refused
from engine.protocol.second_factor import (
    DropSecondFactor,
    RequireSecondFactor,
    ResetSecondFactor,
    SetSecondFactor,
)
from engine.protocol.shipping import ConfirmShipment, CorrectShipment
from engine.protocol.stops import AmendStop, CancelStop, PlaceStop
from engine.protocol.tenders import AllocateTender, AnnounceTender, MoveTender, VoidTender
from engine.protocol.terms import STAFF, OrderState, Role
from engine.protocol.trading import Order, Trade

Handler = Callable[[State, User, Any], Sequence[Record]]

_ADMIN, _MAKLER, _OPERATOR, _TRADER = {Role.ADMIN}, {Role.MAKLER}, {Role.OPERATOR}, {Role.TRADER}
_RULES: list[tuple[type[Command], set[Role], Handler]] = [
    (commands.PlaceOrder, _TRADER, orders.enter),
    (commands.AmendOrder, _TRADER, orders.enter),
    (commands.PlaceOrder, _OPERATOR, tray.key_in),
    (commands.AmendOrder, _OPERATOR, tray.key_in),
    (commands.CancelOrder, _TRADER | _OPERATOR, cancels.cancel_order),
    (commands.CancelAll, _TRADER | _OPERATOR | _MAKLER, cancels.cancel_all),
    (PlaceStop, _TRADER | _OPERATOR, placing.enter),
    (AmendStop, _TRADER | _OPERATOR, placing.enter),
    (CancelStop, _TRADER | _OPERATOR | _MAKLER, placing.cancel),
    (commands.DeclineOffer, _TRADER | _OPERATOR, cancels.decline_offer),
    (commands.CheckCaller, _OPERATOR, callers.check_caller),
    (commands.EndCall, _OPERATOR, callers.end_call),
    (commands.SaveDraft, _OPERATOR, tray.save_draft),
    (commands.ReleaseDrafts, _OPERATOR, tray.release_drafts),
    (commands.ApproveDraft, _OPERATOR | _MAKLER, tray.approve_draft),
    (commands.DiscardDraft, _OPERATOR | _MAKLER, tray.discard_draft),
    (commands.EditDraft, _OPERATOR, tray.edit_draft),
    (commands.WithdrawDraft, _OPERATOR, cancels.withdraw_draft),
    (commands.CorrectOrder, _OPERATOR, tray.correct),
    (commands.DecideCorrection, _MAKLER, corrections.decide),
    (control.SetPhase, _MAKLER, phase_commands.set_phase),
    (control.PlanHalt, _MAKLER, automatic_halts.plan_halt),
    (control.WithdrawHalt, _MAKLER, automatic_halts.withdraw_halt),
    (control.SetTimetable, _MAKLER, timetable.set_timetable),
    (control.ShiftDay, _MAKLER, timetable.shift_day),
    (control.SetCalendarDay, _MAKLER, days_off.set_calendar_day),
    (control.SetPrice, _MAKLER, official.set_price),
    (control.ResetBand, _MAKLER, band_changes.reset_band),
    (control.Announce, _MAKLER, notices.announce),
    (control.SuspendParticipant, _MAKLER, suspensions.suspend),
    (control.RestoreParticipant, _MAKLER, suspensions.restore),
    (control.CutOffUser, _MAKLER, suspensions.cut_off_user),
    (CutOffSession, _MAKLER, suspensions.cut_off_session),
    (control.AnnulOrder, _MAKLER, annulment.annul_order),
    (control.AnnulTrade, _MAKLER, annulment.annul_trade),
    (control.AnnulSession, _MAKLER, session_annulment.annul_session),
    (control.Telephonogram, _MAKLER, telephonogram.take_telephonogram),
    (AnnounceTender, _TRADER, tender_terms.announce),
    (MoveTender, _MAKLER, tender_terms.move),
    (AllocateTender, _TRADER | _MAKLER, tenders.allocate),
    (VoidTender, _TRADER | _MAKLER, tenders.declare_void),
    (clearing.SetCap, _TRADER | _MAKLER, caps_and_rates.set_cap),
    (clearing.SetLine, _TRADER, loans.set_line),
    (clearing.SetRate, _MAKLER, caps_and_rates.set_rate),
    (clearing.Clear, _MAKLER, section_clearing.clear_now),
    (clearing.Recall, _TRADER, loans.recall),
    (AnnounceDividend, _ADMIN, announcements.announce_dividend),
    (AnnounceSplit, _ADMIN, announcements.announce_split),
    (WithdrawAction, _ADMIN, listing.withdraw_action),
    (SetCoupon, _ADMIN, announcements.set_coupon),
    (clearing.CloseOut, _MAKLER, close_outs.close_out),
    (ConfirmShipment, _MAKLER | _OPERATOR | _ADMIN, confirmations.confirm),
    (CorrectShipment, _MAKLER | _OPERATOR | _ADMIN, confirmations.correct),
    (solvency.EndDefault, _MAKLER, defaults.end_now),
    (solvency.ExtendDefault, _MAKLER, defaults.extend),
    (clearing.AnnounceSpecial, _MAKLER, special_session.announce),
    (clearing.TakeSpecialStep, _MAKLER, special_session.take_step),
    (oversight.SetThresholds, _MAKLER, surveillance.set_thresholds),
    (oversight.OpenCase, _MAKLER, cases.open_case),
    (oversight.ActOnCase, _MAKLER, cases.act),
    (oversight.SetQuoting, _MAKLER, market_makers.set_quoting),
    (GiveCost, _TRADER, costs.give_cost),
    (billing.ImposeFine, _MAKLER, bills.impose_fine),
    (billing.SetTariffs, _ADMIN, tariffs.set_tariffs),
    (billing.SetWorkplaces, _ADMIN, bills.set_workplaces),
    (billing.RecordPayment, _ADMIN, bills.record_payment),
    (SaveRequisites, _ADMIN, papers.save_requisites),
    (CorrectPapers, _ADMIN, papers.correct),
    (setup.SaveVenue, _ADMIN, listing.save_venue),
    (setup.SaveSection, _ADMIN, listing.save_section),
    (setup.SaveBoard, _ADMIN, listing.save_board),
    (setup.SaveInstrument, _ADMIN, specifications.save_instrument),
    (setup.SaveIndex, _ADMIN, breakers.save_index),
    (setup.SetListing, _ADMIN, specifications.set_listing),
    (WithdrawChange, _ADMIN, specifications.withdraw),
    (setup.SaveParticipant, _ADMIN, membership.save_participant),
    (setup.SetAdmission, _ADMIN, suspensions.set_admission),
    (setup.SaveClient, _ADMIN, membership.save_client),
    (setup.AddAccount, _ADMIN, membership.add_account),
    (setup.RestrictAccount, _ADMIN, membership.restrict_account),
    (setup.MoveFunds, _ADMIN, transfers.move_funds),
    (solvency.MoveFund, _ADMIN, transfers.move_fund),
    (setup.SaveUser, _ADMIN, users.save_user),
    (setup.ResetPassword, _ADMIN, users.reset_password),
    (setup.SetCodeWord, _ADMIN, users.set_code_word),
    (setup.ChangePassword, set(Role), users.change_password),
    (SetSecondFactor, set(Role), users.set_second_factor),
    (DropSecondFactor, set(Role), users.drop_second_factor),
    (ResetSecondFactor, _ADMIN, users.reset_second_factor),
    (RequireSecondFactor, _ADMIN, users.require_second_factor),
    (IssueFixCredential, _ADMIN, users.issue_fix_credential),
    (RevokeFixCredential, _ADMIN, users.revoke_fix_credential),
]
_HANDLERS = {role: {kind: handler for kind, roles, handler in _RULES if role in roles} for role in Role}


class Outcome(Struct, frozen=True, gc=False):
    """`events` are all the records that changed; `results` are those that the sender asked about."""

    events: list[Record]
    results: Sequence[Record] = ()
    refusal: Refusal | None = None


def may_send(role: Role, command: Command) -> bool:
    return type(command) in _HANDLERS[role]


class Exchange:
    def __init__(self, state: State | None = None) -> None:
        self.state = state or State()

    def found(self, name: str, region: int, administrator: str, time: int) -> Outcome:
        """The first records of a new exchange. The result is its first administrator."""
        state = self._begin(time)
        venue = state.emit(Venue(codes.exchange_code(region), name, to_moscow(time).date(), edition=EDITION))
        code = codes.user_code(venue.code, Role.ADMIN, 1)
        admin = state.emit(User(code, administrator, Role.ADMIN, venue.code, has_password=True))
        return Outcome(state.events, [admin])

    def advance(self, time: int, late: bool = False) -> Outcome:
        """Let time pass. `late`: the engine was not running meanwhile."""
        state = self._begin(self.state.time)
        if time // MINUTE > state.time // MINUTE:
            passing_time.pass_time(state, time, late, dawn.begin)
        elif state.triggers.stirred and not late:
            # What was due as the engine came back, or is left of a cascade, goes before any new order.
            state.time = max(state.time, time)
            firing.follow(state)
        state.time = max(state.time, time)
        return Outcome(state.events)

    def report_clock(self, time: int) -> Outcome:
        """The machine's clock has stepped back to `time`. The exchange's stands still until it catches up."""
        state = self._begin(time)
        notices.notify(state, NoticeKind.CLOCK_BEHIND, "", since=time, at=state.time)
        return Outcome(state.events)

    def review_calendar(self) -> Outcome:
        """At each start, since the calendar comes with a library that may have been upgraded."""
        calendar_gap.review(self._begin(self.state.time))
        return Outcome(self.state.events)

    def renumber(self, above: int, new_history: bool) -> Outcome:
        """After a restore, before any time passes. Whatever happened later is lost, with its numbers."""
        state = self._begin(self.state.time)
        venue = replace(state.venue, numbers_above=above)
        state.emit(replace(venue, history=above, restored_to=state.time) if new_history else venue)
        return Outcome(state.events)

    def announce_history(self) -> Outcome:
        """Once time has caught up, so that it is news to everyone."""
        state = self._begin(self.state.time)
        notices.notify(state, NoticeKind.WENT_BACK, "", moment=state.venue.restored_to)
        return Outcome(state.events)

    def halt_after_crash(self) -> Outcome:
        automatic_halts.halt_after_crash(self._begin(self.state.time))
        hearing.hear(self.state)
        return Outcome(self.state.events)

    def reset_from_folder(self, user: str, keep_second_factor: bool, note: str) -> Outcome:
        """By whoever has the data folder, who is no user. Raises Refused, having changed nothing."""
        recovered = users.recovered(self.state, user, keep_second_factor)
        state = self._begin(self.state.time)
        users.record_recovery(state, recovered, note)
        return Outcome(state.events)

    def takes_from(self, user: str, kind: type[Command]) -> bool:
        return kind in _HANDLERS[self.state.users[user].role]

    def handle(
        self,
        user: str,
        command: Command,
        time: int,
        secret_matched: bool = False,
        earlier_trade: Trade | None = None,
        earlier_order: tuple[Order, list[Trade]] | None = None,
        tether: int = 0,
        link_lost: bool = False,
    ) -> Outcome:
        """A cancellation for a `link_lost` was asked for at its sign-in, so it needs no access now."""
        state = self._begin(time)
        state.secret_matched, state.earlier_trade = secret_matched, earlier_trade
        state.earlier_order, state.tether, state.link_lost = earlier_order, tether, link_lost
        sender = state.users[user]
        handler = _HANDLERS[sender.role].get(type(command))
        results: Sequence[Record]
        try:
            if handler is None:
                raise Refused(Reason.NOT_PERMITTED)
            if not link_lost:
                access.check_access(state, sender)
            results, refusal = handler(state, sender, command), None
        except Refused as error:
            refusal = error.refusal
            results = [e for e in state.events if isinstance(e, Order) and e.state is OrderState.REFUSED]
        state.tether, state.link_lost = 0, False
        if state.stale or state.shaken:
            review.review(state)
        if sender.role in STAFF:
            if sender.role is Role.ADMIN and not refusal:
                # A deposit, or the naming of an issuer, may let arrears be paid.
                payments.pay_due(state)
            staff_log.record_action(state, sender, command, results, refusal)
        if state.triggers.of:
            firing.follow(state)
        return Outcome(state.events, results, refusal)

    def _begin(self, time: int) -> State:
        # A clock that steps back must not put the registers out of order.
        state = self.state
        if time > state.time:
            state.time = time
        state.events, state.heard = [], 0
        if state.venue.edition < EDITION and state.venue.code:
            upgrade.upgrade(state)
        return state
