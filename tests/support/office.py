"""One description of a workbook, written in each form that offices produce.

    page = Page([["price", "band"], [5010, Formatted(0.05, "0%", "5%")]], hidden_rows={3}, merges=["A1:B1"])
    for write in FORMS.values():
        content = write(page)

A cell is None, text, a number, a bool, a date, time or datetime, or one of the classes below.
"""

import io
import struct
import zipfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from xml.sax.saxutils import escape, quoteattr

import xlwt
from openpyxl.utils import column_index_from_string, coordinate_to_tuple, get_column_letter, range_boundaries


@dataclass(frozen=True)
class Formatted:
    """`code` is Excel's format. `shown` is what it gives, which .ods and HTML keep in its place."""

    value: object
    code: str
    shown: str


@dataclass(frozen=True)
class Error:
    shown: str = "#N/A"


@dataclass(frozen=True)
class Formula:
    """Never calculated, unless `saved` is given. An .xls cannot have both such a one and a saved ""."""

    text: str = "1+1"
    saved: float | str | None = None


@dataclass
class Page:
    """Rows count from 1 and columns go by letter. `hidden` may be "very"."""

    rows: Sequence[Sequence[object]]
    name: str = "Лист1"
    hidden: bool | str = False
    active: bool = False
    merges: Sequence[str] = ()
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[str] = ()
    struck_rows: Collection[int] = ()
    notes: Mapping[str, str] = field(default_factory=dict)

    def lines(self):
        """Each row's number, with the column, name and content of each of its cells."""
        for number, row in enumerate(self.rows, 1):
            yield number, [(i, f"{get_column_letter(i)}{number}", cell) for i, cell in enumerate(row, 1)]

    def spans(self):
        """The rows and columns that each merge takes, by its first cell, and the cells that merges cover."""
        spans, covered = {}, set()
        for merge in self.merges:
            left, top, right, bottom = range_boundaries(merge)
            spans[top, left] = bottom - top + 1, right - left + 1
            covered |= {(r, c) for r in range(top, bottom + 1) for c in range(left, right + 1)}
        return spans, covered - spans.keys()

    def columns_hidden(self):
        hidden = {column_index_from_string(letter) for letter in self.hidden_columns}
        return [column in hidden for column in range(1, max(hidden, default=0) + 1)]


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            # A bare name would be stamped with the hour, and the same pages must give the same bytes.
            method = zipfile.ZIP_STORED if name == "mimetype" else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), part, method)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def _parts(cell):
    """The value, its format and what it shows."""
    if isinstance(cell, Formatted):
        return cell.value, cell.code, cell.shown
    if isinstance(cell, datetime):
        return cell, "dd.mm.yyyy hh:mm:ss", f"{cell:%d.%m.%Y %H:%M:%S}"
    if isinstance(cell, date):
        return cell, "dd.mm.yyyy", f"{cell:%d.%m.%Y}"
    if isinstance(cell, time):
        return cell, "hh:mm:ss", f"{cell:%H:%M:%S}"
    return cell, "General", "" if cell is None else cell.shown if isinstance(cell, Error) else str(cell)


def _moment(value):
    if isinstance(value, time):
        return datetime.combine(date(1899, 12, 31), value)
    return value if isinstance(value, datetime) else datetime.combine(value, time())


def _serial(value, mac):
    epoch = date(1899, 12, 31) if isinstance(value, time) else date(1904, 1, 1) if mac else date(1899, 12, 30)
    return (_moment(value) - _moment(epoch)) / timedelta(days=1)


def _active(pages):
    visible = [index for index, page in enumerate(pages) if not page.hidden]
    return next((index for index, page in enumerate(pages) if page.active), visible[0] if visible else 0)


MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _relations(*targets):
    links = "".join(
        f'<Relationship Id="r{index}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        for index, (kind, target) in enumerate(targets)
    )
    return f'<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>'


def xlsx(*pages, mac=False, inline=False):
    """`mac` counts days from 1904, and `inline` keeps text in its cells."""
    strings, styles, parts = {}, {("General", False): 0}, {}

    def written(name, cell, struck):
        value, code, _ = _parts(cell)
        if isinstance(value, Formula):
            kind = "str" if isinstance(value.saved, str) else "n"
            body = f"<f>{escape(value.text)}</f><v>{'' if value.saved is None else value.saved}</v>"
        elif isinstance(value, Error):
            kind, body = "e", f"<v>{value.shown}</v>"
        elif isinstance(value, str) and inline:
            kind, body = "inlineStr", f'<is><t xml:space="preserve">{escape(value)}</t></is>'
        elif isinstance(value, str):
            kind, body = "s", f"<v>{strings.setdefault(value, len(strings))}</v>"
        elif isinstance(value, bool):
            kind, body = "b", f"<v>{value:d}</v>"
        else:
            kind, body = "n", f"<v>{_serial(value, mac) if isinstance(value, date | time) else value}</v>"
        return f'<c r="{name}" s="{styles.setdefault((code, struck), len(styles))}" t="{kind}">{body}</c>'

    for index, page in enumerate(pages):
        columns = "".join(
            f'<col min="{column}" max="{column}" width="9" hidden="{hidden:d}"/>'
            for column, hidden in enumerate(page.columns_hidden(), 1)
        )
        rows = "".join(
            f'<row r="{number}" hidden="{number in page.hidden_rows:d}">'
            + "".join(written(name, c, number in page.struck_rows) for _, name, c in cells if c is not None)
            + "</row>"
            for number, cells in page.lines()
        )
        merges = "".join(f'<mergeCell ref="{merge}"/>' for merge in page.merges)
        parts[f"xl/worksheets/sheet{index + 1}.xml"] = (
            f'<worksheet xmlns="{MAIN}">{columns and f"<cols>{columns}</cols>"}<sheetData>{rows}</sheetData>'
            f"{merges and f'<mergeCells>{merges}</mergeCells>'}</worksheet>"
        )
        if page.notes:
            notes = "".join(
                f'<comment ref="{name}" authorId="0"><text><t>{escape(text)}</t></text></comment>'
                for name, text in page.notes.items()
            )
            parts[f"xl/comments{index}.xml"] = (
                f'<comments xmlns="{MAIN}"><authors><author/></authors>'
                f"<commentList>{notes}</commentList></comments>"
            )
            links = _relations(("comments", f"../comments{index}.xml"))
            parts[f"xl/worksheets/_rels/sheet{index + 1}.xml.rels"] = links
    states = {False: "visible", True: "hidden", "very": "veryHidden"}
    sheets = "".join(
        f'<sheet name={quoteattr(page.name)} sheetId="{i + 1}" state="{states[page.hidden]}" r:id="r{i}"/>'
        for i, page in enumerate(pages)
    )
    texts = "".join(f'<si><t xml:space="preserve">{escape(text)}</t></si>' for text in strings)
    codes = "".join(f'<numFmt numFmtId="{164 + i}" formatCode={quoteattr(s[0])}/>' for s, i in styles.items())
    looks = "".join(f'<xf numFmtId="{164 + i}" fontId="{style[1]:d}"/>' for style, i in styles.items())
    kinds = {"workbook": "sheet.main", "styles": "styles", "sharedStrings": "sharedStrings"}
    kinds |= {f"worksheets/sheet{index + 1}": "worksheet" for index in range(len(pages))}
    types = "".join(
        f'<Override PartName="/xl/{name}.xml" '
        f'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in kinds.items()
    )
    return zipped(
        {
            "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">'
            '<Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f"{types}</Types>",
            "_rels/.rels": _relations(("officeDocument", "xl/workbook.xml")),
            "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}">'
            f'<workbookPr date1904="{mac:d}"/>'
            f'<bookViews><workbookView activeTab="{_active(pages)}"/></bookViews>'
            f"<sheets>{sheets}</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": _relations(
                *(("worksheet", f"worksheets/sheet{index + 1}.xml") for index in range(len(pages))),
                ("styles", "styles.xml"),
                ("sharedStrings", "sharedStrings.xml"),
            ),
            "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{texts}</sst>',
            "xl/styles.xml": f'<styleSheet xmlns="{MAIN}"><numFmts>{codes}</numFmts>'
            f"<fonts><font/><font><strike/></font></fonts><cellXfs>{looks}</cellXfs></styleSheet>",
            **parts,
        }
    )


def xlsx_1c(*pages):
    """A part's name is in another case than the links to it."""
    parts = unzipped(xlsx(*pages))
    parts["xl/SharedStrings.xml"] = parts.pop("xl/sharedStrings.xml")
    return zipped(parts)


def xlsx_strict(*pages):
    strict = "http://purl.oclc.org/ooxml/"
    return zipped(
        {
            name: part.replace(MAIN, strict + "spreadsheetml/main").replace(
                RELATIONS, strict + "officeDocument/relationships"
            )
            for name, part in unzipped(xlsx(*pages, inline=True)).items()
        }
    )


def _record(code, body):
    return struct.pack("<HH", code, len(body)) + body


@dataclass
class _Records:
    """Stands in a row of xlwt for a cell that it cannot write."""

    records: bytes

    def get_biff_data(self):
        return self.records


def _calculated(unsaved, saved):
    if not isinstance(saved, str):
        return unsaved[:10] + struct.pack("<d", saved) + unsaved[18:]
    if not saved:
        # The block index, which Excel writes and libraries do not.
        return unsaved + _record(0xD7, bytes(4))
    text = _record(0x207, struct.pack("<HB", len(saved), 1) + saved.encode("utf-16-le"))
    return unsaved[:10] + bytes(6) + b"\xff\xff" + unsaved[18:] + text


def _note(index, name, text):
    row, column = coordinate_to_tuple(name)
    return (
        _record(0x5D, struct.pack("<5H12x4x", 0x15, 18, 0x19, index, 0))
        + _record(0x1B6, struct.pack("<HH6xHH4x", 0, 0, len(text), 16))
        + _record(0x3C, b"\1" + text.encode("utf-16-le"))
        + _record(0x3C, struct.pack("<HH4xHH4x", 0, 0, len(text), 0))
        + _record(0x1C, struct.pack("<5HB2s", row - 1, column - 1, 0, index, 1, 0, b"A"))
    )


def xls(*pages, mac=False):
    workbook, content = xlwt.Workbook(), io.BytesIO()
    workbook.dates_1904, workbook.active_sheet = mac, _active(pages)
    style = cache(lambda code, struck: xlwt.easyxf(f"font: struck_out {struck:d}", code))
    for index, page in enumerate(pages):
        sheet = workbook.add_sheet(page.name, cell_overwrite_ok=True)
        sheet.visibility = {False: 0, True: 1, "very": 2}[page.hidden]
        sheet.selected = sheet.sheet_visible = index == _active(pages)
        for number, cells in filter(lambda line: line[1], page.lines()):
            row = sheet.row(number - 1)
            row.hidden = number in page.hidden_rows
            for column, _, cell in cells:
                value, code, _ = _parts(cell)
                look = style(code, number in page.struck_rows)
                if isinstance(value, Error):
                    row.set_cell_error(column - 1, value.shown.replace("#N/A", "#N/A!"), look)
                elif isinstance(value, Formula) and value.saved is not None:
                    formula = xlwt.Formula(value.text)
                    plain = xlwt.Cell.FormulaCell(number - 1, column - 1, workbook.add_style(look), formula)
                    row.insert_cell(column - 1, _Records(_calculated(plain.get_biff_data(), value.saved)))
                elif isinstance(value, Formula):
                    row.write(column - 1, xlwt.Formula(value.text), look)
                elif value is not None:
                    row.write(
                        column - 1, _serial(value, mac) if isinstance(value, date | time) else value, look
                    )
        for column, hidden in enumerate(page.columns_hidden()):
            sheet.col(column).hidden = hidden
        for left, top, right, bottom in map(range_boundaries, page.merges):
            sheet.merged_ranges.append((top - 1, bottom - 1, left - 1, right - 1))
        if page.notes:
            notes = b"".join(_note(index, *note) for index, note in enumerate(page.notes.items(), 1))
            sheet.row(0).insert_cell(255, _Records(notes))
    workbook.save(content)
    return content.getvalue()


ODS_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "style", "config")
)


def _ods_cell(cell):
    """Its attributes and its paragraph."""
    value, code, shown = _parts(cell)
    if isinstance(value, Formula):
        attributes, paragraph = _ods_cell(value.saved)
        return f"table:formula={quoteattr('of:=' + value.text)} {attributes}", paragraph
    if value is None:
        return "", ""
    if isinstance(value, Error):
        kind = '"string" office:string-value="" table:formula="of:=NA()"'
    elif isinstance(value, str):
        kind = f'"string" office:string-value={quoteattr(value)}' if shown != value else '"string"'
    elif isinstance(value, bool):
        kind = f'"boolean" office:boolean-value="{shown.lower()}"'
    elif isinstance(value, time):
        kind = f'"time" office:time-value="{value:PT%HH%MM%SS}"'
    elif isinstance(value, date):
        kind = f'"date" office:date-value="{value.isoformat()}"'
    else:
        kind = f'"{"percentage" if code.endswith("0%") else "float"}" office:value="{value}"'
    return f"office:value-type={kind}", f"<text:p>{escape(shown)}</text:p>"


def ods(*pages):
    tables = []
    for page in pages:
        spans, covered = page.spans()
        tables.append(
            f'<table:table table:name={quoteattr(page.name)} table:style-name="t{bool(page.hidden):d}">'
        )
        for hidden in (*page.columns_hidden(), False):
            tables.append(f'<table:table-column table:visibility="{"collapse" if hidden else "visible"}"/>')
        for number, cells in page.lines():
            visibility = "filter" if number in page.hidden_rows else "visible"
            tables.append(f'<table:table-row table:visibility="{visibility}">')
            for column, name, cell in cells:
                attributes, body = _ods_cell(cell)
                if span := spans.get((number, column)):
                    attributes += ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format(
                        *span
                    )
                if number in page.struck_rows:
                    attributes += ' table:style-name="struck"'
                if note := page.notes.get(name):
                    body = f"<office:annotation><text:p>{escape(note)}</text:p></office:annotation>{body}"
                tag = "table:covered-table-cell" if (number, column) in covered else "table:table-cell"
                tables.append(f"<{tag} {attributes}>{body}</{tag}>")
            tables.append('<table:table-cell table:number-columns-repeated="1000"/></table:table-row>')
        tables.append(
            '<table:table-row table:number-rows-repeated="1000000">'
            '<table:table-cell table:number-columns-repeated="1024"/></table:table-row></table:table>'
        )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"<office:document-content {ODS_SPACES}><office:automatic-styles>"
            '<style:style style:name="t1" style:family="table">'
            '<style:table-properties table:display="false"/>'
            '</style:style><style:style style:name="struck" style:family="table-cell">'
            '<style:text-properties style:text-line-through-style="solid"/></style:style>'
            f"</office:automatic-styles><office:body><office:spreadsheet>{''.join(tables)}"
            "</office:spreadsheet></office:body></office:document-content>",
            "settings.xml": f"<office:document-settings {ODS_SPACES}>"
            '<config:config-item config:name="ActiveTable">'
            f"{escape(pages[_active(pages)].name)}</config:config-item></office:document-settings>",
        }
    )


def html(*pages, encoding="windows-1251"):
    """A web page has one sheet, so only the active one is written, and an unsaved formula is Excel's own."""
    page = pages[_active(pages)]
    (spans, covered), hidden = page.spans(), page.columns_hidden()
    text = [f'<html><head><meta charset="{encoding}"></head><body><table>']
    text += ['<col style="display:none">' if column else "<col>" for column in hidden]
    for number, cells in page.lines():
        style = "display:none;" * (number in page.hidden_rows)
        style += "text-decoration:line-through" * (number in page.struck_rows)
        text.append(f'<tr style="{style}">')
        for column, name, cell in cells:
            attributes = 'rowspan="{}" colspan="{}"'.format(*spans.get((number, column), (1, 1)))
            if isinstance(cell, Formula):
                attributes += f" x:fmla={quoteattr('=' + cell.text)}{' x:str' * (cell.saved == '')}"
                cell = cell.saved
            value, _, shown = _parts(cell)
            if type(value) in (int, float, Decimal):
                attributes += f' x:num="{value}"'
            if name in page.notes:
                attributes += f" title={quoteattr(page.notes[name])}"
            if (number, column) not in covered:
                text.append(f"<td {attributes}>{escape(shown)}</td>")
        text.append("</tr>\n")
    return "".join([*text, "</table></body></html>"]).encode(encoding, "xmlcharrefreplace")


def _data_2003(value):
    if value is None:
        return ""
    if isinstance(value, date | time):
        kind, value = "DateTime", _moment(value).isoformat(timespec="milliseconds")
    elif isinstance(value, Error):
        kind, value = "Error", value.shown
    elif isinstance(value, bool):
        kind, value = "Boolean", int(value)
    else:
        kind = "String" if isinstance(value, str) else "Number"
    return f'<Data ss:Type="{kind}">{escape(str(value))}</Data>'


def xml_2003(*pages):
    styles, text = {}, []
    for page in pages:
        spans, covered = page.spans()
        text.append(f"<Worksheet ss:Name={quoteattr(page.name)}><Table>")
        text += [f'<Column ss:Hidden="{hidden:d}"/>' for hidden in page.columns_hidden()]
        for number, cells in page.lines():
            text.append(f'<Row ss:Hidden="{number in page.hidden_rows:d}">')
            for column, name, cell in cells:
                value, code, _ = _parts(cell)
                style = styles.setdefault((code, number in page.struck_rows), len(styles))
                attributes = f'ss:Index="{column}" ss:StyleID="s{style}"'
                if span := spans.get((number, column)):
                    attributes += f' ss:MergeDown="{span[0] - 1}" ss:MergeAcross="{span[1] - 1}"'
                if isinstance(value, Formula):
                    attributes += f" ss:Formula={quoteattr('=' + value.text)}"
                    value = value.saved
                body = _data_2003(value)
                if note := page.notes.get(name):
                    body += f"<Comment><ss:Data>{escape(note)}</ss:Data></Comment>"
                if (number, column) not in covered:
                    text.append(f"<Cell {attributes}>{body}</Cell>")
            text.append("</Row>")
        state = {False: "SheetVisible", True: "SheetHidden", "very": "SheetVeryHidden"}[page.hidden]
        text.append(
            f"</Table><x:WorksheetOptions><x:Visible>{state}</x:Visible></x:WorksheetOptions></Worksheet>"
        )
    looks = "".join(
        f'<Style ss:ID="s{index}"><Font ss:StrikeThrough="{struck:d}"/>'
        f"<NumberFormat ss:Format={quoteattr(code)}/></Style>"
        for (code, struck), index in styles.items()
    )
    office = "urn:schemas-microsoft-com:office"
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{office}:spreadsheet" xmlns:ss="{office}:spreadsheet" '
        f'xmlns:x="{office}:excel"><x:ExcelWorkbook><x:ActiveSheet>{_active(pages)}</x:ActiveSheet>'
        f"</x:ExcelWorkbook><Styles>{looks}</Styles>{''.join(text)}</Workbook>"
    ).encode()


# The forms that hold several sheets, and then all of them.
BOOKS = {"xlsx": xlsx, "1c": xlsx_1c, "strict": xlsx_strict, "xls": xls, "ods": ods, "xml2003": xml_2003}
FORMS = BOOKS | {"html": html}
