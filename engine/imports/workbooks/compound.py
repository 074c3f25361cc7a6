"""The container of .xls, .doc and encrypted workbooks ([MS-CFB]).

xlrd has a reader of its own, but that follows a looped chain of sectors until memory runs out, and refuses
the overlapping ones that some accounting programs write.
"""

import struct
from collections.abc import Iterator, Sequence

from engine.imports.workbooks.building import cut_short, damaged

SIGNATURE = b"\xd0\xcf\x11\xe0"
_HEADER_BYTES, _ENTRY_BYTES, _SMALL_SECTOR_BYTES = 512, 128, 64


class Compound:
    """`names` has the streams at the top level, in lower case: an embedded workbook is not the file's own."""

    def __init__(self, content: bytes) -> None:
        if len(content) < _HEADER_BYTES:
            raise cut_short()
        shift, tables, directory, self._least_large, small_table, more = struct.unpack_from(
            "<H12xii4xIi4xi", content, 30
        )
        if shift not in (9, 12):
            raise damaged()
        self._size = 1 << shift
        self._body = memoryview(content)[self._size :]
        if tables * self._size > len(self._body):
            raise cut_short()
        places = _numbers(content[76:_HEADER_BYTES])
        while more >= 0 and len(places) < tables:
            *further, more = _numbers(self._sector(more))
            places += further
        self._table = _numbers(b"".join(self._sector(place) for place in places[:tables] if place >= 0))
        self._small_table, self._directory = small_table, self._large(directory)
        self.names = self._top_level()

    def stream(self, name: str) -> bytes:
        first, size = self._extent(self.names[name])
        if size >= self._least_large:
            stream = self._large(first)
        else:
            small, step = self._large(self._extent(0)[0]), _SMALL_SECTOR_BYTES
            chain = _chain(_numbers(self._large(self._small_table)), first, len(small) // step + 1)
            stream = b"".join(small[place * step : (place + 1) * step] for place in chain)
        if len(stream) < size:
            raise cut_short()
        return stream[:size]

    def _top_level(self) -> dict[str, int]:
        names, seen = {}, {0}
        waiting = list(struct.unpack_from("<i", self._directory, 76))
        while waiting:
            entry = waiting.pop()
            if entry >= 0 and entry not in seen:
                seen.add(entry)
                name, left, right = struct.unpack_from("<64s4xii", self._directory, entry * _ENTRY_BYTES)
                names[name.decode("utf-16-le", "replace").partition("\0")[0].lower()] = entry
                waiting += left, right
        return names

    def _extent(self, entry: int) -> tuple[int, int]:
        first, size = struct.unpack_from("<iI", self._directory, entry * _ENTRY_BYTES + 116)
        return first, size

    def _sector(self, place: int) -> memoryview:
        if place * self._size >= len(self._body):
            raise cut_short()
        return self._body[place * self._size : (place + 1) * self._size]

    def _large(self, first: int) -> bytes:
        return b"".join(map(self._sector, _chain(self._table, first, len(self._body) // self._size + 2)))


def _numbers(content: bytes | memoryview) -> list[int]:
    return list(struct.unpack_from(f"<{len(content) // 4}i", content))


def _chain(table: Sequence[int], place: int, longest: int) -> Iterator[int]:
    for _ in range(longest + 1):
        if place < 0:
            return
        yield place
        place = table[place]
    raise damaged()
