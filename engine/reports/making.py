"""From a request for a document to its preview or its file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path

from msgspec.structs import replace
from sqlite_utils import Database

from engine.common.spreadsheets import Cell, replacing, write_csv, write_xlsx
from engine.protocol.archive import Form, Report, Sheet
from engine.reports import account_statement, bill, bulletin, flow, spimex, statements, stops, supervision
from engine.reports.document import Document, Row
from engine.reports.source import Source
from engine.store.schema import open_checked

EXTENSIONS = "pdf", "xlsx", "csv"
ROWS_BETWEEN_REPORTS = 5_000
_FORMS: dict[Form, Callable[[Source], Document]] = {
    Form.TRADES: spimex.trade_register,
    Form.ORDERS: spimex.order_extract,
    Form.EXTRACT: spimex.extract,
    Form.BULLETIN: bulletin.bulletin,
    Form.TRADE_REPORT: statements.trade_report,
    Form.REFUSED: statements.refused_orders,
    Form.ANNULLED: statements.annulled_trades,
    Form.CONTRACTS: statements.contracts,
    Form.BILL: bill.monthly_bill,
    Form.SURVEILLANCE: supervision.daily_notice,
    Form.MARKET_MAKERS: supervision.market_makers,
    Form.STATEMENT: account_statement.statement,
    Form.STOPS: stops.stop_register,
    Form.FLOW: flow.order_flow,
}


def compose(db: Database, report: Report) -> Document:
    if report.form is Form.BULLETIN:
        # It is of the whole market, whoever asks.
        report = replace(report, scope=replace(report.scope, participant="", clients=()))
    return _FORMS[report.form](Source(db, report))


def preview(database: Path, report: Report, rows: int) -> Sheet:
    with closing(open_checked(database)) as db:
        return compose(db, report).sheet(rows)


def write(
    db: Database, report: Report, path: Path, progress: Callable[[int], None] = lambda rows: None
) -> int:
    """In the format that the extension names. Returns how many plain rows it has."""
    document, count = compose(db, report), 0

    def counted(rows: Iterable[Row]) -> Iterator[Row]:
        nonlocal count
        for row in rows:
            if row.kind == "row" and (count := count + 1) % ROWS_BETWEEN_REPORTS == 0:
                progress(count)
            yield row

    document = document._replace(rows=counted(document.rows))
    with replacing(path) as unfinished:
        {".pdf": _write_pdf, ".xlsx": _write_xlsx, ".csv": _write_csv}[path.suffix.lower()](
            unfinished, document
        )
    return count


def _write_pdf(path: Path, document: Document) -> None:
    # Imported here, so that the engine, which only previews, does not load it.
    from engine.reports.pdf import write_pdf

    write_pdf(path, document)


def _write_csv(path: Path, document: Document) -> None:
    headings: Sequence[Cell] = document.headings([*document.columns, *document.context])
    write_csv(
        path, chain([headings], ((*row.cells, *row.context) for row in document.rows if row.kind == "row"))
    )


def _write_xlsx(path: Path, document: Document) -> None:
    top: list[tuple[Sequence[Cell], bool]] = [
        ([text], text == document.title) for text in (document.form, document.title, *document.lines) if text
    ]
    top.append((document.headings(document.columns), True))
    rows = (
        ([None if cell == "" else cell for cell in row.cells], row.kind != "row") for row in document.rows
    )
    widths = [column.width + 2 for column in document.columns]
    write_xlsx(path, chain(top, rows, [([], False), ([document.signature], False)]), widths, len(top))
