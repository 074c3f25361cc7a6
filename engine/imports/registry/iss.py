"""The Moscow Exchange's ISS list of securities: which row of each to take, and what its fields imply."""

import copy
import io
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from datetime import timedelta
from typing import NamedTuple

from engine.checks import identifiers
from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.plan import MAX_ENTRIES, Plan, plan_rows
from engine.imports.registry import agreement, iss_files
from engine.imports.registry.iss_files import SECURITIES, Blocks
from engine.imports.tables import HEADER_SEARCH_ROWS, Column, Line, Row, Table, parse_table
from engine.protocol.amounts import MONEY_PRECISION, WHOLE, plain
from engine.protocol.codes import normalize
from engine.protocol.instrument import MAX_TERM_DAYS, Bond, Future
from engine.protocol.messages import AnyCommand
from engine.protocol.terms import InstrumentKind

# SECID, SECNAME, MINSTEP, LOTSIZE, DECIMALS and PREVPRICE are other headings of a plain list's columns.
_WORDS = "BOARDID SHORTNAME STATUS SECTYPE MARKETCODE ISIN CURRENCYID FACEUNIT OPTIONTYPE"
_DAYS = "NEXTCOUPON COUPONPERIOD MATDATE LASTTRADEDATE"
_FIGURES = "FACEVALUE COUPONVALUE ACCRUEDINT STEPPRICE PREVSETTLEPRICE INITIALMARGIN"
_FIELDS = (
    *(Column(name) for name in f"{_WORDS} {_DAYS}".split()),
    *(Column(name, numeric=True) for name in _FIGURES.split()),
)
_SECTYPES = values.words(
    {InstrumentKind.SHARE: "1|2|D", InstrumentKind.BOND: "3|4|5|6|7|8|C", InstrumentKind.FUND: "9|A|B|E|J"}
)
_BOARDS = values.words(
    {
        InstrumentKind.SHARE: "TQBR|SMAL|SPEQ|TQPI|TQDE|FQBR",
        InstrumentKind.BOND: "TQCB|TQOB|TQIR|TQOD|TQOE|TQOY|TQRD",
        InstrumentKind.FUND: "TQTF|TQIF|TQTD|TQTE|TQTY",
        InstrumentKind.CURRENCY: "CETS|CNGD",
        InstrumentKind.FUTURE: "RFUD",
    }
)
_OPTION_AND_INDEX_BOARDS = ("ROPD", "SNDX", "RTSI", "INAV", "MMIX", "SDII")
_METALS = ("GLD", "SLV", "PLT", "PLD")
_VALUE_DAYS = {"TOD": None, "TOM": 1, "SPT": 2}
_NO_DAY = "0000-00-00"


class Implied(NamedTuple):
    """What a row's ISS fields say. A plain list's own columns, if someone has added them, come first."""

    name: str = ""
    currency: str = ""
    in_force: bool = True
    lot: int | None = None
    base_column: str = "base"
    bond: Bond | None = None
    future: Future | None = None
    margin: int = WHOLE
    delivers: str = ""
    settlement: int | None = None


def is_iss(table: Table) -> bool:
    """A plain list of goods may head its tickers SECID too, but ISS has no units or bases of delivery."""
    headed_so = values.fold(table.headings[table.positions["ticker"]]) == "secid"
    return "BOARDID" in table.positions or (
        headed_so and table.positions.keys().isdisjoint(("unit", "basis"))
    )


def from_blocks(blocks: Blocks, columns: Sequence[Column]) -> Table:
    """A row's number is its place in the list."""
    columns, rows = _with_fields(columns), blocks[SECURITIES]
    known = values.words({c.name: f"{c.name}|{c.aliases}".rstrip("|") for c in columns})
    given = dict.fromkeys(("SECID", "BOARDID", *(field for row in rows for field in row)))
    fields = {known[values.fold(field)]: field for field in given if values.fold(field) in known}
    lines = ([row.get(field, "") for field in fields.values()] for row in rows)
    table = Table.of(columns, list(fields), enumerate(lines, 1))
    table.ignored = [field for field in given if field not in fields.values()]
    _name_other_blocks(table, (title for title in blocks if blocks[title] and title != "charsetinfo"))
    return table


def from_sheet(content: bytes | str, lines: Iterable[Line], columns: Sequence[Column], sheet: str) -> Table:
    """ISS's CSV, as text or saved as a workbook. Rows keep their numbers."""
    titles = iss_files.block_titles(lines)
    start = next((number for number, title in titles.items() if title == SECURITIES), 0)
    if titles and not start and min(titles) == 1:
        raise Unreadable(
            "The file has no block “securities”, only: {names}", names=", ".join(titles.values())
        )
    end = next((number for number in titles if number > start), math.inf)
    if isinstance(content, str):
        numbered = enumerate(io.StringIO(content, newline=""), 1)
        content = "".join(line if number > start else "\n" for number, line in numbered if number < end)
        # Headings are looked for near the top only.
        content = content if start < HEADER_SEARCH_ROWS - 2 else content.lstrip("\r\n")
    table = parse_table(content, _with_fields(columns), sheet, MAX_ENTRIES)
    table.rows = [row for row in table.rows if row.number < end]
    _name_other_blocks(table, titles.values())
    return table


def _with_fields(columns: Sequence[Column]) -> list[Column]:
    """A share has a FACEVALUE too, so that is not `par`; and a SHORTNAME will do for a name."""
    own = (column._replace(aliases="номинал") if column.name == "par" else column for column in columns)
    return [*(column._replace(required=column.name == "ticker") for column in own), *_FIELDS]


def _name_other_blocks(table: Table, titles: Iterable[str]) -> None:
    if others := ", ".join(title for title in titles if title != SECURITIES):
        table.remarks.append(
            Unreadable("Only the block “securities” is read, and not: {names}", names=others)
        )


def board_of(row: Row) -> str:
    return normalize(row.shown("BOARDID"))


def listings(table: Table) -> list[list[Row]]:
    """Each security's rows, which are one for each board that it trades on."""
    found: defaultdict[str | int, list[Row]] = defaultdict(list)
    for row in table.rows:
        found[normalize(row.shown("ticker")) or row.number].append(row)
    return list(found.values())


def plan_securities(
    whole: Table, asked: str, here: Container[str], build: Callable[[Row], AnyCommand]
) -> Plan:
    """Of each security, the row on the board asked for, or else on the one board that is also `here`."""
    asked = normalize(asked)
    asked_is_listed = bool(asked) and any(board_of(row) == asked for row in whole.rows)
    kept, left_out, undecided = set[int](), Counter[str](), dict[int, str]()
    for rows in listings(whole):
        boards = list(dict.fromkeys(map(board_of, rows)))
        fitting = [asked] if asked_is_listed and asked in boards else [b for b in boards if b in here]
        if not fitting and not asked_is_listed:
            fitting = boards
        if len(fitting) > 1:
            undecided[rows[0].number] = ", ".join(boards)
            kept.add(rows[0].number)
        else:
            kept.update(row.number for row in rows if board_of(row) in fitting)
            left_out.update(board_of(row) for row in rows if board_of(row) not in fitting)

    def decided(row: Row) -> AnyCommand:
        if row.number in undecided:
            raise Unreadable(
                "{ticker} is listed on the boards {boards}: choose a board with one of these codes,"
                " or export one board alone",
                ticker=row.shown("ticker"),
                boards=undecided[row.number],
            )
        return build(row)

    table = copy.copy(whole)
    table.rows = [row for row in whole.rows if row.number in kept]
    table.remarks = whole.remarks + [
        Unreadable("Rows of the board {board} are left out: {count}", board=board, count=count)
        for board, count in left_out.items()
    ]
    plan = plan_rows(table, decided)
    # A refused row is read only in part, which says nothing of the fields that it would use.
    if all(entry.problem and not entry.is_repeat for entry in plan.entries):
        return plan
    return plan._replace(reading=plan.reading._replace(ignored=[*table.ignored, *_unused_fields(table)]))


def _unused_fields(table: Table) -> list[str]:
    """After planning: those that no row had a use for, such as a share's face value."""
    present = (column.name for column in _FIELDS if column.name in table.positions)
    filled = (name for name in present if any(row.shown(name) for row in table.rows))
    unread = (name for name in filled if not any(name in row.understood for row in table.rows))
    return [name for name in unread if name != "BOARDID"]


def is_future(row: Row) -> bool:
    return board_of(row) == "RFUD" or bool(row.shown("STEPPRICE") and row.shown("LASTTRADEDATE"))


def kind_of(row: Row) -> InstrumentKind:
    board = board_of(row)
    if row.shown("OPTIONTYPE") or board in _OPTION_AND_INDEX_BOARDS:
        raise Unreadable("Options and indices are not traded here")
    # A future's SECTYPE is its underlying's code.
    if is_future(row):
        return InstrumentKind.FUTURE
    if row.shown("MARKETCODE") == "CURR" or _BOARDS.get(board.lower()) is InstrumentKind.CURRENCY:
        return InstrumentKind.CURRENCY
    if sectype := row.text("SECTYPE"):
        if values.fold(sectype) not in _SECTYPES:
            cause = Unreadable("The type “{text}” is not a share, a bond or a fund", text=sectype)
            raise row.blame("SECTYPE", cause)
        row.take_as("SECTYPE", _SECTYPES[values.fold(sectype)].value)
        return _SECTYPES[values.fold(sectype)]
    if any(row.shown(name) not in ("", _NO_DAY) for name in ("COUPONVALUE", "ACCRUEDINT", "MATDATE")):
        return InstrumentKind.BOND
    if board.lower() not in _BOARDS:
        row.warn("ticker", Unreadable("Taken for a share: the file has no SECTYPE to tell its kind"))
    return _BOARDS.get(board.lower(), InstrumentKind.SHARE)


def implied_by(row: Row, kind: InstrumentKind) -> Implied:
    currency = agreement.currency(row, "CURRENCYID")
    if (isin := row.text("ISIN")) and identifiers.isin_fault(isin):
        row.warn("ISIN", Unreadable("“{text}” is not a valid ISIN", text=isin))
    name = "" if row.shown("name") else row.text("SHORTNAME")
    implied = Implied(name, currency, row.text("STATUS") in ("", "A"))
    if kind is InstrumentKind.BOND and not row.shown("par"):
        return implied._replace(bond=_bond(row, currency or "RUB"))
    if kind is InstrumentKind.FUTURE and not row.shown("expiry"):
        return _future(row, implied)
    if kind is InstrumentKind.CURRENCY and not row.shown("delivers"):
        return _currency(row, implied)
    return implied


def _require(row: Row, *fields: str) -> None:
    if lacking := [field for field in fields if row.shown(field) in ("", _NO_DAY)]:
        raise Unreadable("An instrument of this kind needs the fields {names}", names=", ".join(lacking))


def _bond(row: Row, currency: str) -> Bond:
    _require(row, "FACEVALUE")
    if (face := agreement.currency(row, "FACEUNIT")) not in ("", currency):
        cause = Unreadable(
            "Its par is in {face}, but it is paid for in {currency}", face=face, currency=currency
        )
        raise row.blame("FACEUNIT", cause)
    par, coupon = row.units("FACEVALUE", MONEY_PRECISION), row.units("COUPONVALUE", MONEY_PRECISION)
    if not par:
        raise row.blame(
            "FACEVALUE", Unreadable("“{text}” is not a sum of money", text=row.shown("FACEVALUE"))
        )
    if not coupon and not row.decimal("ACCRUEDINT"):
        return Bond(par)
    _require(row, "COUPONVALUE", "NEXTCOUPON", "COUPONPERIOD")
    paid, days = row.need("NEXTCOUPON", row.day("NEXTCOUPON")), row.whole("COUPONPERIOD") or 0
    if not 0 < days <= min(MAX_TERM_DAYS, paid.toordinal() - 1):
        raise row.blame("COUPONPERIOD", Unreadable("A coupon cannot run for {days} days", days=days))
    if row.shown("MATDATE") in ("", _NO_DAY) or row.day("MATDATE") != paid:
        row.warn(
            "NEXTCOUPON", Unreadable("ISS gives this coupon alone: add the later ones before it is paid")
        )
    # ISS writes 0 for a floating coupon that is not yet fixed.
    return Bond(par, paid - timedelta(days), ((paid, coupon or None),))


def _future(row: Row, implied: Implied) -> Implied:
    base_column = "PREVSETTLEPRICE" if row.shown("PREVSETTLEPRICE") else "base"
    _require(row, "LASTTRADEDATE", "STEPPRICE", *([] if row.shown("base") else ["PREVSETTLEPRICE"]))
    tick_value = row.need("STEPPRICE", row.units("STEPPRICE", MONEY_PRECISION))
    future = Future(row.need("LASTTRADEDATE", row.day("LASTTRADEDATE")), tick_value)
    margin, base, tick = WHOLE, row.decimal(base_column), row.decimal("tick")
    if (money := row.decimal("INITIALMARGIN")) and base and tick and tick_value:
        margin = min(WHOLE, math.ceil(money * 10**MONEY_PRECISION * WHOLE * tick / (base * tick_value)))
        row.take_as("INITIALMARGIN", f"{plain(margin, 2)}%")
    return implied._replace(lot=1, base_column=base_column, future=future, margin=margin)


def _currency(row: Row, implied: Implied) -> Implied:
    _require(row, "FACEUNIT", "CURRENCYID")
    asset = agreement.currency(row, "FACEUNIT")
    names = " ".join(row.shown(name) for name in ("SHORTNAME", "name", "ticker")).upper()
    days = re.search(r"_(TOD|TOM|SPT)\b", names)
    if not days or asset in _METALS or re.search(r"TODTOM|TOMSPT|TDTM", names):
        raise Unreadable("Of the currency market, only currencies for TOD, TOM and SPT are read")
    if (quoted := row.decimal("FACEVALUE")) not in (None, 1):
        cause = Unreadable("Its price is for {count} units, and here a price is for one", count=quoted)
        raise row.blame("FACEVALUE", cause)
    return implied._replace(delivers=asset, settlement=_VALUE_DAYS[days[1]])
