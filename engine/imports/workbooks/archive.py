"""A workbook's zip archive, unpacked a piece at a time and within bounds."""

import io
import zipfile
from collections.abc import Iterator

from engine.imports.errors import Unreadable
from engine.imports.workbooks.building import cut_short, damaged, encrypted, too_intricate
from engine.imports.workbooks.markup import CHUNK_BYTES

MAX_UNPACKED_MEGABYTES = 500
MAX_PARTS = 20_000
# A real sheet packs to a tenth or a fiftieth. What packs far tighter may unpack to this much only.
MAX_PACKING, TIGHT_MEGABYTES = 200, 16


class Archive:
    """Names are found in any case and with either slash, as Excel finds them."""

    def __init__(self, content: bytes) -> None:
        if content.count(b"PK\x01\x02") > MAX_PARTS:
            raise too_intricate()
        if not zipfile.is_zipfile(io.BytesIO(content)):
            raise cut_short()
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._parts = {_key(part.filename): part for part in self._zip.infolist()}
        self._size, self._unpacked = len(content), 0
        self._declared = sum(part.file_size for part in self._parts.values())

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._parts

    def size(self, name: str) -> int:
        return self._parts[_key(name)].file_size

    def chunks(self, name: str, again: bool = False) -> Iterator[bytes]:
        """A part that understates its size is read only that far, and then fails its checksum.

        One that is read `again` on purpose is counted once.
        """
        part = self._parts[_key(name)]
        self._unpacked += 0 if again else part.file_size
        if max(self._declared, self._unpacked) > MAX_UNPACKED_MEGABYTES * 2**20:
            raise Unreadable("The workbook unpacks to more than {most} MB", most=MAX_UNPACKED_MEGABYTES)
        for unpacked, packed in ((part.file_size, part.compress_size), (self._unpacked, self._size)):
            if unpacked > max(TIGHT_MEGABYTES * 2**20, packed * MAX_PACKING):
                raise Unreadable("The workbook unpacks to more than {most} times its size", most=MAX_PACKING)
        if part.flag_bits & 1:
            raise encrypted()
        # No spreadsheet writes the other methods, and zipfile unpacks them without a bound.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise damaged()
        with self._zip.open(part) as file:
            while chunk := file.read(CHUNK_BYTES):
                yield chunk


def _key(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").lower()
