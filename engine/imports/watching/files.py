"""The two files that another program shares: it may cut, empty, replace or delete either at any moment."""

import os
import re
import time
from codecs import BOM_UTF8
from pathlib import Path

from engine.imports.batches.quik_fields import MAX_LINE
from engine.imports.errors import Unreadable
from engine.imports.text import encodings

MAX_MEGABYTES = 16
_ANSWER = re.compile(r"\s*TRANS_ID *= *(\d{1,18}) *; *STATUS *= *(\d*)")
_UTF_16 = {"utf-16-le": rb"\xff\xfe|([^\0]\0){4}", "utf-16-be": rb"\xfe\xff|(\0[^\0]){4}"}


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        found = path.stat()
    except FileNotFoundError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _content(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except FileNotFoundError:
        return b""


def append(path: Path, content: bytes) -> None:
    """On the disk by the time it returns."""
    with path.open("ab") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


class Lines:
    """Gives the lines that have been ended since it was last asked, or all of a file that was rewritten."""

    def __init__(self, path: Path) -> None:
        self._path, self.unended = path, ""
        self.rewind()

    def rewind(self) -> None:
        self._given, self._stamp, self._settled = b"", tuple[int, ...](), False

    @property
    def age(self) -> float:
        """Seconds since the file was written."""
        return time.time() - self._stamp[2] / 1e9 if self._stamp else 0

    def fresh(self) -> list[str]:
        """Raises OSError and Unreadable."""
        stamp = _stamp(self._path)
        if stamp == self._stamp and self._settled:
            return []
        if stamp and stamp[1] > MAX_MEGABYTES * 2**20:
            raise Unreadable("The file is larger than {most} MB", most=MAX_MEGABYTES)
        content = _content(self._path, MAX_MEGABYTES * 2**20)
        # A file's times are coarse, so a second write may leave them as they were: it is read once more.
        self._stamp, self._settled = stamp, stamp == self._stamp
        if wide := next((name for name, start in _UTF_16.items() if re.match(start, content)), None):
            content = content.decode(wide, "replace").encode()
        # No letter of UTF-8 or Windows-1251 has these bytes in it, so none is cut in two.
        whole = content[: max(content.rfind(b"\n"), content.rfind(b"\r")) + 1]
        new, self._given = whole.removeprefix(self._given), whole
        self.unended = (
            content[len(whole) :][:MAX_LINE]
            .removeprefix(BOM_UTF8)
            .decode(encodings.USUAL, "replace")
            .strip("\0 ")
        )
        return [text for line in new.splitlines() if (text := _decoded(line).strip())]


def _decoded(line: bytes) -> str:
    # A writer that keeps its place in an emptied file leaves zeros before its next line.
    line = line.strip(b"\0\x1a")
    try:
        return line.decode() if line.isascii() else encodings.decode(line)
    except Unreadable:
        return line.decode(encodings.USUAL, "replace")


class Answers:
    """A .tro file. `given` has each transaction's last line, and `final` those that are more than “sent”."""

    def __init__(self, path: Path) -> None:
        self._path, self._stamp, self._unended = path, tuple[int, ...](), ""
        self.given: dict[int, str] = {}
        self.final: set[int] = set()
        self.has_lost = False

    def refresh(self) -> None:
        if (stamp := _stamp(self._path)) == self._stamp:
            return
        *lines, self._unended = _content(self._path).decode(encodings.USUAL, "replace").split("\n")
        before, self.given, self.final, self._stamp = self.final, {}, set(), stamp
        self._learn(lines)
        if unended := _ANSWER.match(self._unended):
            self.given.setdefault(int(unended[1]), self._unended)
        self.has_lost |= not before <= self.final

    def add(self, lines: list[str]) -> None:
        self.refresh()
        text = "".join(f"{line}\r\n" for line in lines)
        # A line that a crash cut short is finished, not repeated.
        text = text.removeprefix(self._unended) if text.startswith(self._unended) else f"\r\n{text}"
        append(self._path, text.encode(encodings.USUAL, "replace"))
        self._stamp, self._unended = _stamp(self._path), ""
        self._learn(lines)

    def _learn(self, lines: list[str]) -> None:
        for match in filter(None, map(_ANSWER.match, lines)):
            self.given[int(match[1])] = match.string.strip()
            if match[2] != "0":
                self.final.add(int(match[1]))
