"""The documents that are made at each close, and each month's bills, in the data folder's `reports`."""

import hashlib
from datetime import timedelta
from pathlib import Path

from msgspec.structs import replace
from sqlite_utils import Database

from engine.protocol.archive import Form, Report, Scope
from engine.protocol.billing import Bill
from engine.protocol.terms import Phase
from engine.reports import making
from engine.reports.source import Source
from engine.store import past

DAYS_BACK = 10
MOST_PRINTED_ROWS = 50_000
_FOR_THE_EXCHANGE = Form.TRADES, Form.BULLETIN
_STAMP = "made-from.txt"


def make_what_is_due(db: Database, folder: Path) -> list[Path]:
    """Those that are missing or out of date. It can be stopped at any moment, and run again."""
    source, made = Source(db, Report(Form.TRADES)), list[Path]()
    today = source.venue.day
    running = {
        source.boards[source.instrument(t).board].section
        for t, phase in source.last_phases().items()
        if phase is not Phase.CLOSED
    }
    for day in (today - timedelta(days=back) for back in range(DAYS_BACK, -1, -1)):
        for section in source.sections:
            if day < today or section not in running:
                made += _of_section(db, source, Scope(day, day, section), folder / day.isoformat() / section)
        if day < today or not running:
            made += _of_supervision(db, Scope(day, day), folder / day.isoformat())
    # A fine or a membership fee is billed within its month, whose whole bill is not yet known.
    month = today.replace(day=1)
    months = {"first": str(month - timedelta(days=62)), "running": str(month)}
    for bill in past.records(db, Bill, "bills WHERE month >= :first AND month < :running", months):
        report = Report(Form.BILL, Scope(bill.month, participant=bill.participant))
        made += _renew(db, folder / f"{bill.month:%Y-%m}" / bill.participant, "issued", [(Path(), report)])
    return made


def _of_section(db: Database, source: Source, scope: Scope, folder: Path) -> list[Path]:
    given = past.parameters(scope)
    query = (
        "SELECT participant, count(*), total(filled), max(ended) FROM orders WHERE {} GROUP BY participant"
    )
    orders = db.execute(query.format(past.conditions("orders", scope)), given).fetchall()
    query = "SELECT buyer, seller, count(*), total(annulled) FROM trades WHERE {} GROUP BY buyer, seller"
    trades = db.execute(query.format(past.conditions("trades", scope)), given).fetchall()
    firms = sorted(source.participants.keys() & {code for row in (*orders, *trades) for code in row[:2]})
    named = {
        name
        for board in source.boards.values()
        if board.section == scope.section
        for name in board.profile.documents
    }
    forms = [form for form in Form if form in named]
    wanted = [(Path(), Report(form, scope)) for form in forms if form in _FOR_THE_EXCHANGE]
    wanted += [
        (Path(firm), Report(form, replace(scope, participant=firm)))
        for firm in firms
        for form in forms
        if form not in _FOR_THE_EXCHANGE
    ]
    return _renew(db, folder, repr((orders, trades)), wanted) if firms else []


def _of_supervision(db: Database, scope: Scope, folder: Path) -> list[Path]:
    given = past.parameters(scope) | {"day": str(scope.since)}
    alerts, cases, minutes = db.execute(
        """SELECT (SELECT count(*) FROM alerts WHERE time >= :start AND time < :end),
        (SELECT count(*) FROM cases WHERE closed >= :start AND closed < :end),
        (SELECT total(minutes) FROM quoting WHERE day = :day)""",
        given,
    ).fetchone()
    forms = [
        form
        for form, needed in ((Form.SURVEILLANCE, alerts or cases), (Form.MARKET_MAKERS, minutes))
        if needed
    ]
    return (
        _renew(db, folder, repr((alerts, cases, minutes)), [(Path(), Report(form, scope)) for form in forms])
        if forms
        else []
    )


def _renew(db: Database, folder: Path, source: str, wanted: list[tuple[Path, Report]]) -> list[Path]:
    """The stamp is written last, and says what the files were made from."""
    stamp, digest, made = folder / _STAMP, hashlib.sha256(source.encode()).hexdigest(), []
    if stamp.exists() and stamp.read_text() == digest:
        return []
    for place, report in wanted:
        (folder / place).mkdir(parents=True, exist_ok=True)
        rows = 0
        for extension in reversed(making.EXTENSIONS):
            # A register too long to be read on paper is left as CSV alone.
            if rows <= MOST_PRINTED_ROWS:
                made.append(folder / place / f"{report.form}.{extension}")
                rows = making.write(db, report, made[-1])
    folder.mkdir(parents=True, exist_ok=True)
    stamp.write_text(digest)
    return made
