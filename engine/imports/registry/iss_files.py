"""The forms in which the Moscow Exchange's ISS writes its blocks: XML, JSON, and CSV under titles."""

import json
import re
from collections.abc import Iterable
from itertools import accumulate

from defusedxml import DefusedXmlException, ElementTree

from engine.imports.errors import Unreadable
from engine.imports.tables import Line

SECURITIES = "securities"
# The list of every bond, the longest, is about a fifth of each of these.
MAX_MEGABYTES, MAX_NODES, MAX_VALUES = 32, 200_000, 2_000_000
MAX_DEPTH = 16

Fields = dict[str, str]
Blocks = dict[str, list[Fields]]
_TITLE = re.compile(r"(securities|marketdata|dataversion|history|boards|description)([._][a-z_]+)?")


def read_blocks(text: str) -> Blocks | None:
    """Each block's rows, with the fields' names in capitals. None if the text is neither XML nor JSON."""
    if re.match(r"\s*<", text):
        _check_size(text, nodes="<", values="=")
        return _from_xml(text.lstrip())
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{])', text):
        _check_size(text, nodes="[{", values=",")
        return _from_json(text)
    return None


def block_titles(lines: Iterable[Line]) -> dict[int, str]:
    """The rows of a CSV that hold a block's title and nothing else."""
    filled = ((number, [cell for cell in cells if cell != ""]) for number, cells in lines)
    alone = ((number, cells[0]) for number, cells in filled if len(cells) == 1)
    words = ((number, cell.strip().lower()) for number, cell in alone if isinstance(cell, str))
    return {number: word for number, word in words if _TITLE.fullmatch(word)}


def _check_size(text: str, nodes: str, values: str) -> None:
    """Before parsing, since a parser builds all that it is given."""
    if (
        len(text) > MAX_MEGABYTES * 2**20
        or sum(map(text.count, nodes)) > MAX_NODES
        or text.count(values) > MAX_VALUES
    ):
        raise Unreadable("This is too long for a list of securities: export one market or board at a time")


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Unreadable("The file is nested more than {most} deep, as no ISS list is", most=MAX_DEPTH)


class _XmlBlocks:
    def __init__(self) -> None:
        self._path: list[str] = []
        self._rows: list[Fields] = []
        self._blocks: Blocks = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        _check_depth(len(self._path))
        if self._path[1:] == ["data"]:
            self._rows = self._blocks.setdefault(attributes.get("id", ""), [])
        elif self._path[1:] == ["data", "rows", "row"]:
            self._rows.append({name.upper(): value for name, value in attributes.items()})

    def end(self, tag: str) -> None:
        self._path.pop()

    def close(self) -> Blocks:
        return self._blocks


def _from_xml(text: str) -> Blocks:
    blocks = _XmlBlocks()
    parser = ElementTree.DefusedXMLParser(target=blocks)
    try:
        parser.feed(text)
        parser.close()
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise Unreadable("The XML cannot be read: {cause}", cause=error) from None
    if not blocks.close().get(SECURITIES):
        raise Unreadable("The XML has no list of securities")
    return blocks.close()


def _from_json(text: str) -> Blocks:
    outside_strings = re.sub(r'"[^"]*"?', "", text.replace("\\\\", "").replace('\\"', ""))
    steps = (1 if bracket in "[{" else -1 for bracket in re.sub(r"[^\[\]{}]+", "", outside_strings))
    _check_depth(max(accumulate(steps), default=0))
    try:
        # Figures stay text: a float would not keep 0.000005 exactly.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except ValueError as error:
        raise Unreadable("The JSON cannot be read: {cause}", cause=error) from None
    blocks: Blocks = {}
    # The extended form is a list of parts, and the compact one is a single part.
    for part in document if isinstance(document, list) else [document]:
        for title, block in part.items() if isinstance(part, dict) else ():
            rows = _json_rows(block)
            blocks.setdefault(title, []).extend({_text(k).upper(): _text(v) for k, v in r} for r in rows)
    if not blocks.get(SECURITIES):
        raise Unreadable("The JSON has no list of securities")
    return blocks


def _json_rows(block: object) -> Iterable[Iterable[tuple[object, object]]]:
    if isinstance(block, dict) and isinstance(rows := block.get("data"), list):
        names = block.get("columns")
        for number, row in enumerate(rows, 1):
            if not isinstance(names, list) or not isinstance(row, list) or len(row) != len(names):
                raise Unreadable("The JSON's values do not match its columns").at(number)
            yield zip(names, row, strict=True)
    elif isinstance(block, list):
        # With its metadata, an extended block is a pair: that, and the list of rows.
        for item in block:
            for row in item if isinstance(item, list) else [item]:
                if isinstance(row, dict) and "metadata" not in row:
                    yield row.items()


def _text(value: object) -> str:
    """JSON can spell half of a surrogate pair, which nothing can store."""
    return "" if value is None else str(value).encode(errors="replace").decode()
