"""Lists of instruments: a plain table, Moscow Exchange ISS XML, or a SPIMEX bulletin (form СЭТ-БТ)."""

import itertools
import re
from collections.abc import Container, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from defusedxml import DefusedXmlException, ElementTree

from engine.checks import admission
from engine.imports import sources, values
from engine.imports.errors import Unreadable
from engine.imports.sources import Cell
from engine.imports.tables import HEADER_SEARCH_ROWS, Column, Line, Row, Table, parse_table, readings
from engine.protocol import amounts, codes
from engine.protocol.base import MAX_LOTS, MAX_PRECISION, MAX_PRICE
from engine.protocol.instrument import MAX_SETTLEMENT_DAYS, Bond, Future, Loan
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import InstrumentKind, LoanKind

COLUMNS = (
    Column("ticker", "code|instrument|symbol|secid|тикер|код|код инструмента|инструмент", required=True),
    Column("name", "secname|наименование|название|наименование инструмента", required=True),
    Column("board", "режим|режим торгов"),
    Column("tick", "step|price step|minstep|шаг|шаг цены", numeric=True),
    Column("lot", "lot size|units in a lot|лот|размер лота|единиц в лоте"),
    Column("precision", "decimals|decimal places|точность|знаков после запятой"),
    Column("currency", "валюта"),
    Column("unit", "единица|единица измерения"),
    Column("basis", "delivery basis|базис|базис поставки"),
    Column("base", "base price|price|previous close|prevprice|базовая цена|цена|цена закрытия", numeric=True),
    Column("band", "коридор", numeric=True),
    Column("in force", "active|действует"),
    Column("kind", "type|вид|тип"),
    Column("qualified", "qualified only|для квалифицированных"),
    Column("par", "face value|номинал", numeric=True),
    Column("coupons from", "issued|начало купонов|дата выпуска"),
    Column("coupons", "купоны"),
    Column("settlement", "код расчётов|код расчетов|расчёты|расчеты"),
    Column("margin", "обеспечение|норма обеспечения", numeric=True),
    Column("seller's margin", "sell margin|обеспечение продавца", numeric=True),
    Column("delivers", "поставляется|актив"),
    Column("contract", "договор|вид договора"),
    Column("term", "days|срок"),
    Column("early rate", "досрочная ставка", numeric=True),
    Column("basket", "корзина"),
    Column("discount", "дисконт", numeric=True),
    Column("expiry", "last trading day|последний день торгов|дата исполнения"),
    Column("tick value", "стоимость шага", numeric=True),
    Column("capped", "ограничение маржи"),
)
_ISS_FIELDS = {
    "ticker": "SECID",
    "tick": "MINSTEP",
    "lot": "LOTSIZE",
    "precision": "DECIMALS",
    "base": "PREVPRICE",
}
_KINDS = values.words(
    {
        InstrumentKind.GOODS: "goods|товар",
        InstrumentKind.SHARE: "share|акция",
        InstrumentKind.BOND: "bond|облигация",
        InstrumentKind.FUND: "fund|пай",
        InstrumentKind.CURRENCY: "currency|валюта",
        InstrumentKind.FUTURE: "future|фьючерс",
        InstrumentKind.REPO: "repo|репо",
        InstrumentKind.DEPOSIT: "deposit|депозит",
        InstrumentKind.CREDIT: "credit|кредит",
        InstrumentKind.INTERBANK: "interbank|мкр|межбанковский кредит",
    }
)
_CONTRACTS = values.words(
    {
        LoanKind.TERM: "term|срочный|на срок",
        LoanKind.DEMAND: "demand|on demand|до востребования",
        LoanKind.COMBINED: "combined|комбинированный",
    }
)
_SETTLEMENTS = values.words({-1: "t0|т0"} | {days: f"s{days}" for days in range(MAX_SETTLEMENT_DAYS + 1)})
_UNIT_TITLE = "Единица измерения:"
_BULLETIN_HEADINGS = values.words(
    {
        "ticker": "Код инструмента",
        "name": "Наименование инструмента",
        "basis": "Базис поставки",
        "base": "Рыночная",
    }
)
_SHORT_UNITS = {"метрическая тонна": "т", "килограмм": "кг", "декалитр": "дал", "кубический метр": "м³"}


class Defaults(NamedTuple):
    """For the rows that do not say. `band` is in per cent."""

    board: str = ""
    tick: Decimal | None = None
    lot: int | None = None
    band: Decimal | None = None


def read_instruments(content: bytes | str, boards: Container[str]) -> Table:
    if isinstance(content, str) or not sources.is_workbook(content):
        text = content if isinstance(content, str) else sources.decode(content)
        if text.lstrip().startswith("<"):
            return _from_iss(text.lstrip(), boards)
    for delimiter, lines in readings(content):
        try:
            head = [cell for _, cells in itertools.islice(lines(), HEADER_SEARCH_ROWS) for cell in cells]
        except Unreadable:
            continue
        texts = [cell.strip() for cell in head if isinstance(cell, str)]
        if any(t.startswith(_UNIT_TITLE) for t in texts) and "рыночная" in map(values.fold, texts):
            return Table.of(COLUMNS, (*_BULLETIN_HEADINGS.values(), "unit"), _bulletin(lines()), delimiter)
    return parse_table(content, COLUMNS)


def lacking(table: Table) -> list[str]:
    """What some rows leave out, and so has to be asked for."""
    return [name for name in ("board", "tick", "lot") if not all(row.text(name) for row in table.rows)]


def instrument_of(row: Row, defaults: Defaults, boards: Container[str]) -> SaveInstrument:
    ticker = codes.normalize(row.need("ticker", row.text("ticker")))
    if not codes.is_fit(ticker):
        raise Refused(Reason.BAD_CODE, field="ticker", most=codes.LONGEST)
    board = codes.normalize(row.text("board") or defaults.board)
    tick = row.decimal("tick") if row.text("tick") else defaults.tick
    lot = row.whole("lot") if row.text("lot") else defaults.lot
    if not board or tick is None or lot is None:
        raise Refused(Reason.REQUIRED, field="board" if not board else "tick" if tick is None else "lot")
    if board not in boards:
        raise Refused(Reason.UNKNOWN_BOARD, code=board[:64])
    base, band = row.decimal("base"), row.decimal("band") if row.text("band") else defaults.band
    precision = max(row.whole("precision") or 0, amounts.places(tick))
    for field, value, fits in (
        ("precision", precision, precision <= MAX_PRECISION),
        ("tick", tick, 0 < tick * 10 ** min(precision, MAX_PRECISION) <= MAX_PRICE),
        ("lot", lot, 0 < lot <= MAX_LOTS),
        ("band", band, band is None or (0 < band < 100 and amounts.places(band) <= 2)),
    ):
        if not fits:
            raise Refused(Reason.BAD_VALUE, field=field, value=value)
    # A past price may be an average, finer than any order's. It only centres the band.
    centre = None if base is None else int((base * 10**precision).to_integral_value("ROUND_HALF_UP"))
    if centre is not None:
        admission.check_price_range(precision, centre)
    currency, kind = codes.normalize(row.text("currency")), row.choice("kind", _KINDS) or InstrumentKind.GOODS
    bond = None
    if kind is InstrumentKind.BOND:
        par = row.need("par", row.units("par", amounts.MONEY_PRECISION))
        bond = Bond(par, row.day("coupons from"), row.read("coupons", parse_coupons) or ())
    settlement, loan, future = row.choice("settlement", _SETTLEMENTS), None, None
    if kind.is_loan:
        terms = row.whole("term") or 0, row.choice("contract", _CONTRACTS) or LoanKind.TERM
        basket = codes.split_codes(row.text("basket"))
        loan = Loan(*terms, row.units("early rate", precision) or 0, basket, row.units("discount", 2) or 0)
    if kind is InstrumentKind.FUTURE:
        tick_value = row.need("tick value", row.units("tick value", amounts.MONEY_PRECISION))
        capped = bool(row.choice("capped", values.YES_NO))
        future = Future(row.need("expiry", row.day("expiry")), tick_value, capped)
    margin = row.units("margin", 2)
    return SaveInstrument(
        ticker,
        board,
        " ".join(row.need("name", row.text("name")).split()),
        precision,
        amounts.to_units(tick, precision),
        lot,
        currency="RUB" if currency in ("", "SUR", "RUR") else currency,
        unit=row.text("unit"),
        basis=" ".join(row.text("basis").split()),
        base=centre,
        band=None if band is None else amounts.to_units(band, 2),
        in_force=row.choice("in force", values.YES_NO) is not False,
        kind=kind,
        qualified_only=bool(row.choice("qualified", values.YES_NO)),
        bond=bond,
        settlement=None if settlement == -1 else settlement,
        margin=amounts.WHOLE if margin is None else margin,
        sell_margin=row.units("seller's margin", 2),
        delivers=row.text("delivers"),
        loan=loan,
        future=future,
    )


def parse_coupons(text: str) -> tuple[tuple[date, int | None], ...]:
    """A day and an amount for each, on a line of its own or between slashes: `01.03.2027 45,50 / …`.

    The amount of one that is not yet known is `?`.
    """
    coupons: list[tuple[date, int | None]] = []
    for line in filter(None, map(str.strip, re.split(r"[\n/]", text))):
        day, _, amount = " ".join(line.replace(";", " ").split()).partition(" ")
        if amount == "?":
            coupons.append((values.parse_date(day), None))
            continue
        number = values.parse_number(amount)
        if number < 0 or amounts.places(number) > amounts.MONEY_PRECISION:
            raise Unreadable("“{text}” is not a sum of money", text=amount)
        coupons.append((values.parse_date(day), amounts.to_units(number, amounts.MONEY_PRECISION)))
    return tuple(coupons)


def _from_iss(text: str, boards: Container[str]) -> Table:
    """A row's number is its place in the list. Its board counts only if this exchange has one so named."""
    try:
        document = ElementTree.fromstring(text)
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise Unreadable("The XML cannot be read: {cause}", cause=error) from None
    rows = document.findall("data[@id='securities']/rows/row")
    if not rows:
        raise Unreadable("The XML has no list of securities")

    def cells(given: dict[str, str]) -> list[Cell]:
        board, active = given.get("BOARDID", ""), given.get("STATUS", "A") == "A"
        name = given.get("SECNAME") or given.get("SHORTNAME", "")
        plain = (given.get(field, "") for field in _ISS_FIELDS.values())
        return [
            *plain,
            name,
            board if board in boards else "",
            given.get("CURRENCYID", ""),
            str(active),
            "share",
        ]

    listed = (cells({name.upper(): value for name, value in row.items()}) for row in rows)
    return Table.of(
        COLUMNS, (*_ISS_FIELDS, "name", "board", "currency", "in force", "kind"), enumerate(listed, 1)
    )


def _bulletin(lines: Iterator[Line]) -> Iterator[Line]:
    """Each unit of measure has a block of its own: a title, two rows of headings, goods, and a total."""
    unit, positions = "", dict[str, int]()
    for number, cells in lines:
        texts = [cell.strip() if isinstance(cell, str) else str(cell) for cell in cells]
        first = next(filter(None, texts), "")
        found = {
            _BULLETIN_HEADINGS[t]: i for i, t in enumerate(map(values.fold, texts)) if t in _BULLETIN_HEADINGS
        }
        if first.startswith(_UNIT_TITLE):
            unit = first.removeprefix(_UNIT_TITLE).strip()
        elif first.startswith("Итого"):
            positions = {}
        elif found:
            positions |= found
        elif first and "ticker" in positions:
            yield number, [*_picked(cells, positions), _SHORT_UNITS.get(unit.lower(), unit)]


def _picked(cells: Sequence[Cell], positions: dict[str, int]) -> list[Cell]:
    places = (positions.get(name, len(cells)) for name in _BULLETIN_HEADINGS.values())
    return [cells[place] if place < len(cells) and cells[place] != "-" else "" for place in places]
