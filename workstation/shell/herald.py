"""Tells the user the exchange's notices, and takes back those whose matter is over."""

from PySide6.QtCore import QObject

from engine.protocol.clock import DAY
from engine.protocol.desk import Notice, NoticeKind
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.session import Batch
from workstation.shell.toasts import Toasts

# How far back a desk that has never shown a notice looks for grave ones.
MISSED_DAYS = 4
# A close brings a notice for every instrument. Of such routine ones, the last few are enough.
MOST_PASSING = 4
_OF_A_DEFAULT = {
    NoticeKind.MARGIN_CALL,
    NoticeKind.NOT_DELIVERED,
    NoticeKind.DEADLINE,
    NoticeKind.DEBT,
    NoticeKind.CLOSED_OUT,
    NoticeKind.COLLATERAL_TAKEN,
    NoticeKind.FORFEIT_OWED,
    NoticeKind.TRADE_ENDED,
    NoticeKind.CONTRACT_ENDED,
    NoticeKind.PLEDGE_FELL,
    NoticeKind.RETURN_DUE,
    NoticeKind.LOSS_BORNE,
}
_ROUTINE = {
    NoticeKind.OPENED,
    NoticeKind.CLOSED,
    NoticeKind.PHASE,
    NoticeKind.RESUMING,
    NoticeKind.RESUMED,
    NoticeKind.BAND_RESET,
    NoticeKind.BAND_LIFTED,
    NoticeKind.RATE_SET,
}
_OF_A_STOP = {NoticeKind.STOP_FIRED, NoticeKind.STOP_REFUSED, NoticeKind.STOP_ENDED}
_ENDED_BY = {
    NoticeKind.HALTED: NoticeKind.RESUMED,
    NoticeKind.MARGIN_CALL: NoticeKind.DEFAULT_OVER,
    NoticeKind.NOT_DELIVERED: NoticeKind.DEFAULT_OVER,
    NoticeKind.DEADLINE: NoticeKind.DEFAULT_OVER,
    NoticeKind.DEBT: NoticeKind.DEFAULT_OVER,
    NoticeKind.SUSPENDED: NoticeKind.RESTORED,
    NoticeKind.PARTLY_SUSPENDED: NoticeKind.RESTORED,
    NoticeKind.CUT_OFF: NoticeKind.LET_BACK,
    NoticeKind.CASE_REQUEST: NoticeKind.CASE_CLOSED,
}


def ends(later: Notice, earlier: Notice) -> bool:
    if _ENDED_BY.get(earlier.kind) is not later.kind or later.participant != earlier.participant:
        return False
    same = all(
        earlier.figures.get(name) == later.figures[name]
        for name in later.figures.keys() & {"asset", "number"}
    )
    return later.number > earlier.number and same and later.subject in ("", earlier.subject)


def _key(notice: Notice) -> str:
    # Numbers are used again after a restore.
    return f"notice {notice.number} {notice.time}"


class Herald(QObject):
    def __init__(self, parent: QObject, context: Context, toasts: Toasts) -> None:
        super().__init__(parent)
        self._context, self._mirror, self._toasts = context, context.mirror, toasts
        self._first = self._last = max(self._mirror.notices, default=0)
        self._history = self._mirror.venue.history
        context.session.changed.connect(self._absorb)
        context.session.went_back.connect(self._went_back)
        context.session.reloaded.connect(self._reloaded)

    def tell_missed(self) -> None:
        """What went badly while the user was signed out."""
        told, now = self._context.preferences.values.told_until, self._context.session.now()
        since = told.get(self._mirror.user.code, now - MISSED_DAYS * DAY)
        self._tell(
            [n for n in self._known() if self._is_grave(n) and n.time > since and n.number <= self._first]
        )

    def _known(self) -> list[Notice]:
        return sorted(self._mirror.notices.values(), key=lambda notice: notice.number)

    def _absorb(self, batch: Batch) -> None:
        self._tell_fresh(batch.of(Notice))

    def _reloaded(self) -> None:
        """What was announced while the link was down is told now."""
        self._tell_fresh(self._known())

    def _tell_fresh(self, notices: list[Notice]) -> None:
        if fresh := [notice for notice in notices if notice.number > self._last]:
            self._last = max(notice.number for notice in fresh)
            self._tell(fresh)

    def _went_back(self) -> None:
        """The numbers of notices have gone back too."""
        known = self._known()
        news = [notice for notice in known if notice.kind is NoticeKind.WENT_BACK]
        self._last = max(self._mirror.notices, default=0)
        if news and self._mirror.venue.history != self._history:
            self._tell([notice for notice in known if notice.number >= news[-1].number])
        else:
            self._toasts.alarm(
                tr("The exchange has gone back to an earlier state. Check your orders and trades")
            )
        self._history = self._mirror.venue.history

    def _tell(self, notices: list[Notice]) -> None:
        user, told = self._mirror.user, self._context.preferences.values.told_until
        notices = [notice for notice in notices if not self._is_of_own_stop(notice)]
        passing = [notice for notice in notices if not self._lasts(notice)]
        crowded = len(passing) > MOST_PASSING
        for notice in notices:
            text = wording.notice(notice)
            firm = self._mirror.participants.get(notice.participant)
            if firm and firm.code != user.participant:
                text = tr("To {firm}: {text}", firm=firm.name, text=text)
            if self._is_grave(notice):
                self._toasts.alarm(text, _key(notice))
            elif self._lasts(notice) or (crowded and notice.kind not in _ROUTINE and not firm):
                self._toasts.insist(text, _key(notice))
            elif notice in passing[-MOST_PASSING:]:
                self._toasts.tell(text, _key(notice))
            told[user.code] = max(told.get(user.code, 0), notice.time)
        if any(notice.kind in _ENDED_BY or notice.kind in _ENDED_BY.values() for notice in notices):
            self._withdraw_ended()

    def _withdraw_ended(self) -> None:
        known, shown = self._known(), {toast.key for toast in self._toasts.shown}
        for notice in known:
            if _key(notice) in shown and any(ends(later, notice) for later in known):
                self._toasts.withdraw(_key(notice))

    def _is_of_own_stop(self, notice: Notice) -> bool:
        """`StopNews` tells those more fully."""
        stop = self._mirror.stops.get(int(notice.figures["number"])) if notice.kind in _OF_A_STOP else None
        return stop is not None and stop.trader == self._mirror.user.code

    def _lasts(self, notice: Notice) -> bool:
        personal = notice.participant == self._mirror.user.participant and notice.kind not in _ROUTINE
        return personal or notice.kind in (NoticeKind.ANNOUNCEMENT, NoticeKind.WENT_BACK)

    def _is_grave(self, notice: Notice) -> bool:
        own = notice.kind in _OF_A_DEFAULT and notice.participant == self._mirror.user.participant
        return own or notice.kind is NoticeKind.WENT_BACK
