"""From a workbook's bytes to its sheets, with a module for each form. The content tells the form."""

import re
import struct
import zipfile
import zlib

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Sheet
from engine.imports.workbooks import compound, foreign, ods, webpage, xls, xlsx, xml2003
from engine.imports.workbooks.archive import Archive
from engine.imports.workbooks.building import Book, Lookout, damaged

_ZIP = b"PK\x03\x04", b"PK\x05\x06"
_HEAD_BYTES = 8192
_FLAT_ODS = re.compile(rb"<office:document\b.*opendocument\.spreadsheet", re.DOTALL)
_XML_2003 = re.compile(rb"<(\w+:)?Workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet")
_HTML = re.compile(rb"<(!doctype html|html|head|body|meta|style|table|div|h[1-6]|p)[\s>]", re.IGNORECASE)


def is_workbook(content: bytes) -> bool:
    head = _markup(content)
    return content.startswith((*_ZIP, compound.SIGNATURE, *xls.SIGNATURES)) or any(
        form.search(head) for form in (_FLAT_ODS, _XML_2003, _HTML)
    )


def read(content: bytes, most_rows: int, lookout: Lookout | None = None) -> list[Sheet]:
    book = Book(most_rows, lookout)
    try:
        _fill(book, content)
    except (ValueError, LookupError, ArithmeticError, EOFError, struct.error, zlib.error) as error:
        raise damaged() from error
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise damaged() from error
    return book.finished()


def _fill(book: Book, content: bytes) -> None:
    head = _markup(content)
    if content.startswith(_ZIP):
        archive = Archive(content)
        if part := xlsx.workbook_part(archive):
            xlsx.read(book, archive, part)
        elif ods.is_spreadsheet(archive):
            ods.read(book, archive)
        else:
            raise foreign.archive(archive)
    elif content.startswith(compound.SIGNATURE):
        file = compound.Compound(content)
        if not (name := next((name for name in ("workbook", "book") if name in file.names), "")):
            raise foreign.compound(file.names)
        xls.read(book, file.stream(name))
    elif content.startswith(xls.SIGNATURES):
        xls.read(book, content)
    elif _FLAT_ODS.search(head):
        ods.read_flat(book, content)
    elif _XML_2003.search(head):
        xml2003.read(book, content)
    elif _HTML.search(head):
        webpage.read(book, content)
    else:
        raise Unreadable("This is not a workbook")


def _markup(content: bytes) -> bytes:
    """The start of a file that opens with a tag, with UTF-16's zeros and any byte-order mark left out."""
    head = content[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head if head.startswith(b"<") else b""
