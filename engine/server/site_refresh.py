"""A helper process refreshes the public site, so that neither its work nor its failure touches trading."""

import logging
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from engine.common.child_process import Child
from engine.protocol.billing import Tariffs
from engine.protocol.desk import Notice
from engine.protocol.directory import Board, Record, Section, Venue
from engine.protocol.instrument import Instrument
from engine.protocol.papers import Requisites
from engine.protocol.trading import Market, Trade

log = logging.getLogger(__name__)
REST_SECONDS, RETRY_SECONDS = 2, 60
_ALWAYS_NEWS = frozenset({Market, Venue, Section, Board, Instrument, Tariffs, Requisites})


class SiteRefresh:
    """It does nothing if `site` is empty. A relative one is within the data folder."""

    def __init__(self, data: Path, site: str) -> None:
        self._data, self._site = data, site
        # Whatever happened while the engine was down, or just before it stopped, is not on the site yet.
        self._wanted, self._not_before = bool(site), 0.0
        self._running: tuple[Child, IO[bytes]] | None = None
        self._held, self._last_said = ExitStack(), ""

    def notice(self, events: Iterable[Record]) -> None:
        """A close, a halt (SPVB 6(6)), a notice to all, an annulment, and a change to what is listed."""
        if self._site and not self._wanted:
            self._wanted = any(map(_is_news, events))

    def tend(self) -> None:
        if self._running and self._running[0].process.poll() is not None:
            child, errors = self._running
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip()
            self.close()
            self._not_before = time.monotonic() + REST_SECONDS
            if child.process.returncode:
                self._failed(said or f"exit code {child.process.returncode}")
            elif said and said != self._last_said:
                log.warning("The site is refreshed; %s", said)
            self._last_said = said
        if self._wanted and not self._running and time.monotonic() >= self._not_before:
            self._wanted = False
            try:
                self._start()
            except (OSError, ValueError) as error:
                self.close()
                self._failed(error)

    def close(self) -> None:
        self._running = None
        self._held.close()

    def _start(self) -> None:
        errors = self._held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        out = self._data / self._site
        child = Child("publish", "--data", self._data, "--out", out, "--child", errors=errors)
        self._held.callback(child.close)
        self._held.callback(child.process.kill)
        self._running = child, errors

    def _failed(self, cause: object) -> None:
        log.error("The site was not refreshed, and will be tried again: %s", cause)
        self._wanted, self._not_before = True, time.monotonic() + RETRY_SECONDS


def _is_news(record: Record) -> bool:
    if type(record) is Trade:
        return record.annulled or record.tender > 0
    return type(record) in _ALWAYS_NEWS or (type(record) is Notice and not record.participant)
