"""Tells the trader of their own stops that fired or were ended, whenever that was."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QObject, QTimer

from engine.protocol.archive import SearchRegister
from engine.protocol.desk import NoticeKind
from engine.protocol.messages import Answer
from engine.protocol.stops import Stop, StopState
from workstation import wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.session import Batch
from workstation.stops import words

MOST_TOLD = 3
RETRY_MS, SAVE_MS = 5000, 2000


class StopNews(QObject):
    """The stops that were last seen open are kept between runs, since a snapshot has only today's ended ones.

    `missed` takes the lines about what happened in the user's absence, and `alarm` a refusal with its key.
    """

    def __init__(
        self, context: Context, missed: Callable[[list[str]], None], alarm: Callable[[str, str], None]
    ) -> None:
        super().__init__(context.focus)
        self._focus, self._session, self._mirror = context.focus, context.session, context.mirror
        self._missed, self._marks = missed, context.preferences.values.told_until
        self._prefix, self._time_key = f"{context.user_key}/stop/", f"{context.user_key}/stops"
        self._alarm, self._asking = alarm, False
        self._saving = QTimer(self, singleShot=True, interval=SAVE_MS)
        self._saving.timeout.connect(context.preferences.save)
        self._session.changed.connect(self._absorb)
        self._session.reloaded.connect(self._catch_up_soon)
        self._session.status_changed.connect(self._catch_up_soon)
        self._catch_up_soon()

    def _absorb(self, batch: Batch) -> None:
        if batch.has(Stop):
            self._tell(self._take({stop.number: stop for stop in batch.of(Stop)}.values()))

    def _catch_up_soon(self) -> None:
        QTimer.singleShot(0, self, self._catch_up)

    def _catch_up(self) -> None:
        if self._session.online and not self._asking:
            watched = {int(k.removeprefix(self._prefix)) for k in self._marks if k.startswith(self._prefix)}
            self._ask(sorted(watched - self._mirror.stops.keys()), [])

    def _ask(self, numbers: list[int], found: list[Stop]) -> None:
        """The register is asked about one at a time."""
        self._asking = bool(numbers)
        if numbers:
            query = SearchRegister("stops", number=numbers[0])
            self._session.send(query, self, partial(self._answered, numbers, found))
        elif news := self._take([*found, *self._mirror.stops.values()]):
            self._missed([self._line(stop) for stop in news])
            self._tell(news)

    def _answered(self, numbers: list[int], found: list[Stop], answer: Answer) -> None:
        if answer.refusal:
            self._asking = False
            QTimer.singleShot(RETRY_MS, self, self._catch_up)
            return
        stops = [record for record in answer.records if isinstance(record, Stop)]
        if not stops:
            # The exchange has been restored to a time before it.
            del self._marks[f"{self._prefix}{numbers[0]}"]
            told = tr("Stop {number} is no longer known to the exchange", number=numbers[0])
            self._focus.insisted.emit(told, f"stop/{numbers[0]}")
        self._ask(numbers[1:], found + stops)

    def _take(self, stops: Iterable[Stop]) -> list[Stop]:
        """Those that are news. An open stop's mark says whether it has been told as held."""
        news, since = [], self._marks.get(self._time_key, 0)
        for stop in (stop for stop in stops if stop.trader == self._mirror.user.code):
            key, held = f"{self._prefix}{stop.number}", stop.state is StopState.HELD
            if stop.state.is_open:
                news += [stop] if held and not self._marks.get(key) else []
                self._marks[key] = int(held)
            else:
                unheard = self._marks.pop(key, None) is not None or stop.ended > since
                news += [stop] if unheard and not self._is_own_doing(stop) else []
                self._marks[self._time_key] = max(self._marks.get(self._time_key, 0), stop.ended)
            if not self._saving.isActive():
                self._saving.start()
        return news

    def _is_own_doing(self, stop: Stop) -> bool:
        by_hand = stop.state is StopState.CANCELLED and stop.ended_by == self._mirror.user.code
        return by_hand or stop.state is StopState.AMENDED

    def _line(self, stop: Stop) -> str:
        """With the exchange's reason, if it was the exchange that ended it."""
        for notice in self._mirror.notices.values():
            if notice.kind is NoticeKind.STOP_ENDED and notice.figures.get("number") == str(stop.number):
                return f"{wording.notice(notice).rstrip('.')} ({words.brief(self._mirror, stop)})"
        return words.fate(self._mirror, stop)

    def _tell(self, news: list[Stop]) -> None:
        """A refusal leaves a position unprotected, so those come first."""
        news = sorted(news, key=lambda stop: (stop.state is not StopState.REFUSED, stop.number))
        for stop in news[:MOST_TOLD]:
            tell = self._alarm if stop.state is StopState.REFUSED else self._focus.insisted.emit
            tell(self._line(stop), f"stop/{stop.number}")
        if len(news) > MOST_TOLD:
            told = tr("More stops have fired or ended: {count}", count=len(news) - MOST_TOLD)
            self._focus.insisted.emit(told, "stop/more")
