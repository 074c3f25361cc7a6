"""Telling a Logon that the engine is away, though nobody can judge its password.

A broker counts that Logout, and a stranger must change no number. So it takes none here: it is numbered as
if each of the broker's tries had taken one, and the Logon that succeeds passes over as many.
"""

from contextlib import closing, suppress

from engine.common.private_files import write_private
from engine.fix.folder import GatewayFolder
from engine.fix.texts import AWAY, worded
from engine.fix.wire import stamps
from engine.fix.wire.codec import encode
from engine.fix.wire.logon import Logon
from engine.fix.wire.session import LOGOUT, MOST_PASSED_OVER
from engine.fix.wire.store import Store, day_at, file_name


class Absence:
    def __init__(self, folder: GatewayFolder, new_day: int) -> None:
        self._folder, self._new_day = folder, new_day

    def was_told(self, now: int) -> bool:
        """To anybody, today."""
        with suppress(FileNotFoundError):
            return self._folder.away_mark.read_bytes() == self._day(now)
        return False

    def logout(self, user: str, service: str, logon: Logon, now: int) -> bytes:
        """Empty where the answer must be silence."""
        if not (number := 1 if logon.reset else self._number(user, service, logon, now)):
            return b""
        if not (logon.reset or self.was_told(now)):
            write_private(self._folder.away_mark, self._day(now))
        text = worded(AWAY, logon.russian)
        return encode(
            LOGOUT, [(34, number), (49, logon.target), (52, stamps.write(now)), (56, logon.user), (58, text)]
        )

    def _number(self, user: str, service: str, logon: Logon, now: int) -> int:
        incoming = outgoing = 1
        if (self._folder.sessions / file_name(user, service)).exists():
            with closing(Store(self._folder.sessions, user, service, self._new_day)) as store:
                if not store.is_of_another_day(now):
                    # QuickFIX counts a Logout whatever its number, in place of a report that it has missed.
                    if store.nth_from(1, 1):
                        return 0
                    incoming, outgoing = store.incoming, store.outgoing
        tries = logon.number - incoming
        return outgoing + tries if 0 <= tries <= MOST_PASSED_OVER else 0

    def _day(self, now: int) -> bytes:
        return day_at(now, self._new_day).isoformat().encode()
