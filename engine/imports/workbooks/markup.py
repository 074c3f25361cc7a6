"""XML as a stream of tags, with nothing kept and no entity expanded."""

from collections.abc import Iterable, Iterator
from xml.parsers import expat

from engine.imports.errors import Unreadable
from engine.imports.workbooks.building import cut_short, damaged, too_intricate

CHUNK_BYTES = 2**16
MAX_DEPTH = 100
MAX_NAMES = 5000
MAX_TAG_BYTES = 2**22

Attributes = dict[str, str]


def chunked(content: bytes) -> Iterator[bytes]:
    return (content[start : start + CHUNK_BYTES] for start in range(0, len(content), CHUNK_BYTES))


def is_on(flag: str | None) -> bool:
    return flag in ("1", "true")


class _LocalNames(dict[str, str]):
    def __missing__(self, name: str) -> str:
        if len(self) > MAX_NAMES or len(name) > 200:
            raise too_intricate()
        self[name] = name.rpartition(":")[2]
        return self[name]


class Reader:
    """Names come without their prefixes, so Strict and Transitional OOXML read alike.

    `path` has the tags that enclose the one at hand.
    """

    path: list[str]

    def start(self, tag: str, attributes: Attributes) -> None:
        pass

    def end(self, tag: str) -> None:
        pass

    def text(self, text: str) -> None:
        pass

    def read(self, chunks: Iterable[bytes]) -> None:
        names = _LocalNames()
        path = self.path = [""]

        def start(name: str, attributes: Attributes) -> None:
            tag = names[name]
            self.start(tag, {names[key]: value for key, value in attributes.items()} if attributes else {})
            path.append(tag)
            if len(path) > MAX_DEPTH:
                raise too_intricate()

        def refuse(*_: object) -> None:
            raise Unreadable("The workbook's XML has a DTD, which is not read for safety")

        # Expat itself, under defusedxml's strictest rule: its wrappers would double the time for a sheet.
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = refuse
        parser.StartElementHandler = start
        parser.EndElementHandler = lambda _: self.end(path.pop())
        parser.CharacterDataHandler = self.text
        parser.buffer_text = True
        fed = 0
        try:
            for chunk in chunks:
                parser.Parse(chunk)
                fed += len(chunk)
                if fed - parser.CurrentByteIndex > MAX_TAG_BYTES:
                    raise too_intricate()
        except expat.ExpatError as error:
            raise damaged() from error
        try:
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise cut_short() from error
