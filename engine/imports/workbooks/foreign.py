"""Names the files that are brought in place of a table, so that none is called damaged."""

from collections.abc import Collection

from engine.imports.errors import Unreadable
from engine.imports.workbooks.archive import Archive
from engine.imports.workbooks.building import encrypted


def plain(content: bytes) -> Unreadable | None:
    """For a file that is no workbook, and would otherwise be tried as text."""
    if content.startswith(b"%PDF-"):
        return _document("PDF")
    if content.startswith(b"{\\rtf"):
        return _document("RTF")
    if content.startswith((b"Rar!\x1a", b"7z\xbc\xaf", b"\x1f\x8b")):
        return _packed()
    if content[:13].lower() == b"mime-version:":
        return _workbook(".mht")
    return None


def archive(parts: Archive) -> Unreadable:
    if "xl/workbook.bin" in parts:
        return _workbook(".xlsb")
    if "index/document.iwa" in parts:
        return _workbook("Numbers")
    if "word/document.xml" in parts:
        return _document("Word")
    if "ppt/presentation.xml" in parts:
        return _document("PowerPoint")
    if "content.xml" in parts and "mimetype" in parts:
        return _document("OpenDocument")
    return _packed()


def compound(names: Collection[str]) -> Unreadable:
    if "encryptedpackage" in names:
        return encrypted()
    if "worddocument" in names:
        return _document("Word")
    return _document("PowerPoint" if "powerpoint document" in names else "Microsoft Office")


def _document(kind: str) -> Unreadable:
    return Unreadable("This is a document ({kind}), not a workbook. Copy its table into one", kind=kind)


def _workbook(kind: str) -> Unreadable:
    return Unreadable("A workbook in the form {kind} cannot be read. Save it as .xlsx", kind=kind)


def _packed() -> Unreadable:
    return Unreadable("This is an archive, not a workbook. Unpack it first")
