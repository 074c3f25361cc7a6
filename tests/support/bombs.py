"""Small files that would cost a careless reader gigabytes or hours."""

import io
import struct
import zipfile

from tests.support import office
from tests.support.office import Page, unzipped, zipped

SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
PAGE = Page([["a", "b"], ["c", "d"]])
ENTITIES = "<!DOCTYPE x [<!ENTITY e0 'ha'>{}]>".format(
    "".join(f"<!ENTITY e{level + 1} '{f'&e{level};' * 10}'>" for level in range(9))
)


def edited(content, part, old, new):
    parts = unzipped(content)
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})


def swollen(part, filler, megabytes, declared=None):
    """A workbook with one part of this size, which the archive may understate."""
    content, piece = io.BytesIO(), filler * (2**20 // len(filler))
    parts = unzipped(office.xlsx(PAGE))
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted(parts.keys() - {part}):
            archive.writestr(name, parts[name])
        with archive.open(part, "w") as file:
            file.write(b"<sst>")
            for _ in range(megabytes):
                file.write(piece)
        if declared:
            archive.getinfo(part).file_size = declared
    return content.getvalue()


def _looped_xls():
    content = bytearray(office.xls(PAGE))
    (table,) = struct.unpack_from("<i", content, 76)
    struct.pack_into("<i", content, 512 * (table + 1) + 4, 0)
    return bytes(content)


def _ods_repeating(rows, columns):
    content = edited(
        office.ods(Page([["a"]])),
        "content.xml",
        "<table:table-row ",
        f'<table:table-row table:number-rows-repeated="{rows}" ',
    )
    return edited(
        content, "content.xml", "cell office:", f'cell table:number-columns-repeated="{columns}" office:'
    )


def _xlsx_with(cells="", merge=""):
    merges = merge and f'<mergeCells><mergeCell ref="{merge}"/></mergeCells>'
    return edited(office.xlsx(PAGE), SHEET, "</sheetData>", f"{cells}</sheetData>{merges}")


def _stray(address):
    return f'<row><c r="{address}"><v>1</v></c></row>'


def refused(megabytes):
    """How each is made, and the words of its refusal."""
    return {
        "an archive that swells": (lambda: swollen(SHEET, b"<row/>", megabytes), "unpacks to more than"),
        "the same, with false sizes": (lambda: swollen(SHEET, b"<row/>", megabytes, 10**5), "is damaged"),
        "a huge table of strings": (
            lambda: swollen(STRINGS, b"<si><t>a</t></si>", megabytes),
            "unpacks",
        ),
        "entities in .xlsx": (lambda: edited(office.xlsx(PAGE), STRINGS, "<sst", ENTITIES + "<sst"), "DTD"),
        "entities in XML": (
            lambda: (
                office.xml_2003(PAGE).replace(b"?>", b"?>" + ENTITIES.encode()).replace(b">a<", b">&e9;<")
            ),
            "DTD",
        ),
        "deep XML": (lambda: _xlsx_with("<a>" * 10**6), "intricate"),
        "deep HTML": (lambda: b"<table><tr><td>" * 10**5, "intricate"),
        "an endless tag in HTML": (lambda: b"<table><td " + b"a" * 2**21, "intricate"),
        "an .ods row a million times": (lambda: _ods_repeating(10**6, 1), "repeated more than"),
        "an .ods cell over the sheet": (lambda: _ods_repeating(50_000, 16384), "more than 12000000 cells"),
        "a merge out to a far cell": (lambda: _xlsx_with(_stray("IV1048576"), "A1:XFD1048576"), "cells"),
        "a loop in an .xls": (_looped_xls, "is damaged"),
    }


# These are read, as the two rows that they have and at most one more.
HARMLESS = {
    "a merge over the whole sheet": lambda: _xlsx_with(merge="A2:XFD1048576"),
    "a span over the whole page": lambda: (
        b"<table><tr><td>a<tr><td colspan=999999999 rowspan=99999999>c</table>"
    ),
    "a cell in the far corner": lambda: _xlsx_with(_stray("XFD1048576")),
    "the far corner of an .xls": lambda: office.xls(Page([["a"], ["c"], *[[]] * 65533, [None] * 255 + [1]])),
}
