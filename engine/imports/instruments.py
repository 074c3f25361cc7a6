"""Lists of instruments: a plain table, the Moscow Exchange's ISS, or a SPIMEX bulletin."""

import itertools
import re
from collections.abc import Container, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from engine.checks import admission
from engine.imports import sources, values
from engine.imports.errors import Unreadable
from engine.imports.plan import MAX_ENTRIES
from engine.imports.registry import agreement, bulletin, iss, iss_files
from engine.imports.registry.iss import Implied
from engine.imports.tables import HEADER_SEARCH_ROWS, Column, Row, Table, parse_table, readings
from engine.imports.text import letterhead, units
from engine.imports.text.units import Takes
from engine.protocol import amounts, codes
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.base import MAX_LOTS, MAX_PRECISION, MAX_PRICE
from engine.protocol.instrument import MAX_SETTLEMENT_DAYS, Bond, Future, Loan
from engine.protocol.modes import Mode
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveInstrument
from engine.protocol.terms import InstrumentKind, LoanKind, OrderType

T = TypeVar("T")
_PRICE = Takes.MONEY | Takes.PERCENT | Takes.PER_GOODS
COLUMNS = (
    Column(
        "ticker",
        "code|instrument|symbol|secid|тикер|код|код инструмента|инструмент",
        required=True,
        individual=True,
    ),
    Column("name", "secname|наименование|название|наименование инструмента", required=True, individual=True),
    Column("board", "режим|режим торгов"),
    Column("tick", "step|price step|minstep|шаг|шаг цены", numeric=True, units=_PRICE),
    Column("lot", "lot size|units in a lot|лот|размер лота|единиц в лоте", units=Takes.GOODS | Takes.MONEY),
    Column("precision", "decimals|decimal places|точность|знаков после запятой"),
    Column("currency", "валюта"),
    Column("unit", "единица|единица измерения"),
    Column("basis", "delivery basis|базис|базис поставки"),
    Column(
        "base",
        "base price|price|previous close|prevprice|базовая цена|цена|цена закрытия",
        numeric=True,
        units=_PRICE,
    ),
    Column("band", "коридор", numeric=True, units=Takes.PERCENT),
    Column("in force", "active|действует"),
    Column("kind", "type|вид|тип"),
    Column("qualified", "qualified only|для квалифицированных"),
    Column("par", "face value|номинал", numeric=True, units=Takes.MONEY),
    Column("coupons from", "issued|начало купонов|дата выпуска"),
    Column("coupons", "купоны"),
    Column("settlement", "код расчётов|код расчетов|расчёты|расчеты"),
    Column("margin", "обеспечение|норма обеспечения", numeric=True, units=Takes.PERCENT),
    Column("seller's margin", "sell margin|обеспечение продавца", numeric=True, units=Takes.PERCENT),
    Column("forfeit", "неустойка", numeric=True, units=Takes.PERCENT),
    Column("delivers", "поставляется|актив"),
    Column("contract", "договор|вид договора"),
    Column("term", "days|срок", units=Takes.DAYS),
    Column("early rate", "досрочная ставка", numeric=True, units=Takes.PERCENT),
    Column("basket", "корзина"),
    Column("discount", "дисконт", numeric=True, units=Takes.PERCENT),
    Column("expiry", "last trading day|последний день торгов|дата исполнения"),
    Column("tick value", "стоимость шага", numeric=True, units=Takes.MONEY),
    Column("capped", "ограничение маржи"),
    Column("main contract", "основной контракт"),
    Column("price leeway", "допуск цены", numeric=True, units=Takes.PERCENT),
    Column("issuer code", "код эмитента"),
    Column("shipping days", "срок отгрузки", units=Takes.DAYS),
    Column("shipping tolerance", "толеранс отгрузки", numeric=True, units=Takes.PERCENT),
    Column("allowed modes", "допустимые режимы"),
    Column("order types", "допустимые виды заявок|виды заявок"),
    Column("takes effect", "вступает в силу"),
)
_TICKER_HEADINGS = values.words({True: f"{COLUMNS[0].name}|{COLUMNS[0].aliases}"})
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
_MODES = values.words(
    {
        Mode.CONTINUOUS: "continuous|continuous trading|непрерывные торги",
        Mode.CALL: "call|call auctions|аукционы",
        Mode.ADDRESSED: "addressed|addressed orders|адресные заявки",
        Mode.TENDER: "tender|placement|auctions with one initiator|односторонние аукционы",
    }
)
_ORDER_TYPES = values.words(
    {
        OrderType.LIMIT: "limit|лимитная",
        OrderType.MARKET: "market|рыночная",
        OrderType.BY_SUM: "by sum|market by sum|рыночная на сумму",
        OrderType.ICEBERG: "iceberg|айсберг",
        OrderType.LIMIT_ON_CLOSE: "limit on close|лимитная (аз)",
        OrderType.MARKET_ON_CLOSE: "market on close|рыночная (аз)",
    }
)
_SETTLEMENTS = values.words({-1: "t0|т0"} | {days: f"s{days}" for days in range(MAX_SETTLEMENT_DAYS + 1)})
_LOANS = tuple(kind for kind in InstrumentKind if kind.is_loan)
_ONLY_FOR = {
    **dict.fromkeys(("par", "coupons from", "coupons"), (InstrumentKind.BOND,)),
    **dict.fromkeys(("contract", "term", "early rate"), _LOANS),
    **dict.fromkeys(("basket", "discount"), (InstrumentKind.REPO,)),
    **dict.fromkeys(
        ("expiry", "tick value", "capped", "main contract", "price leeway"), (InstrumentKind.FUTURE,)
    ),
    **dict.fromkeys(("seller's margin", "shipping days", "shipping tolerance"), (InstrumentKind.GOODS,)),
    "issuer code": tuple(kind for kind in InstrumentKind if kind.is_security),
}


class Defaults(NamedTuple):
    """For the rows that do not say. `band` is in per cent."""

    board: str = ""
    tick: Decimal | None = None
    lot: int | None = None
    band: Decimal | None = None


def read_instruments(content: bytes | str, sheet: str = "") -> Table:
    if isinstance(content, bytes) and not sources.is_workbook(content):
        table = read_instruments(sources.decode(content), sheet)
        table.remarks[:0] = sources.doubts(content)
        return table
    if isinstance(content, str) and (blocks := iss_files.read_blocks(content)):
        return iss.from_blocks(blocks, COLUMNS)
    for delimiter, lines in readings(content, COLUMNS, sheet, MAX_ENTRIES):
        try:
            head = [cell for _, cells in itertools.islice(lines(), HEADER_SEARCH_ROWS) for cell in cells]
        except Unreadable:
            continue
        texts = [cell.strip() for cell in head if isinstance(cell, str)]
        if bulletin.is_bulletin(texts):
            if isinstance(content, bytes):
                return bulletin.from_workbook(content, COLUMNS, sheet)
            return bulletin.from_lines(lines(), COLUMNS, delimiter)
        if "SECID" in map(str.upper, texts):
            return iss.from_sheet(content, lines(), COLUMNS, sheet)
        # The active sheet comes first, and a plain list on it is the one to read.
        if not delimiter and not _TICKER_HEADINGS.keys().isdisjoint(map(values.fold, texts)):
            break
    return parse_table(content, COLUMNS, sheet, MAX_ENTRIES)


def lacking(table: Table, boards: Container[str] = ()) -> list[str]:
    """What some instruments leave out, and so has to be asked for."""

    def gives(row: Row, name: str) -> bool:
        implied = iss.board_of(row) in boards if name == "board" else name == "lot" and iss.is_future(row)
        return bool(row.shown(name)) or implied

    listings = iss.listings(table)
    return [
        name
        for name in ("board", "tick", "lot")
        if not all(any(gives(row, name) for row in rows) for rows in listings)
    ]


def instrument_of(row: Row, defaults: Defaults, boards: Container[str]) -> SaveInstrument:
    ticker = codes.normalize(row.need("ticker", row.text("ticker")))
    if not codes.is_fit(ticker):
        raise Refused(Reason.BAD_CODE, field="ticker", most=codes.LONGEST)
    kind, implied = row.choice("kind", _KINDS), Implied()
    if iss.is_iss(row.table):
        kind = kind or iss.kind_of(row)
        implied = iss.implied_by(row, kind)
    kind = kind or InstrumentKind.GOODS
    _check_terms_of_other_kinds(row, kind)
    currency, unit = _currency(row, kind, implied), _unit(row)
    delivers = implied.delivers or (
        agreement.currency(row, "delivers") if kind is InstrumentKind.CURRENCY else row.text("delivers")
    )
    tick = row.decimal("tick") if row.text("tick") else defaults.tick
    lot = _lot(row, kind, unit, delivers or currency) if row.text("lot") else implied.lot or defaults.lot
    board = _board(row, defaults, boards)
    if tick is None or lot is None:
        raise Refused(Reason.REQUIRED, field="tick" if tick is None else "lot")
    base, band = row.decimal(implied.base_column), row.decimal("band") if row.text("band") else defaults.band
    precision = _precision(row, tick)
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
    settlement = row.choice("settlement", _SETTLEMENTS) if row.text("settlement") else implied.settlement
    margin, in_force = row.units("margin", 2), row.choice("in force", values.YES_NO)
    return SaveInstrument(
        ticker,
        board,
        " ".join(row.need("name", row.text("name") or implied.name).split()),
        precision,
        amounts.to_units(tick, precision),
        lot,
        currency=currency,
        unit=unit,
        basis=" ".join(row.text("basis").split()),
        base=centre,
        band=None if band is None else amounts.to_units(band, 2),
        in_force=implied.in_force if in_force is None else in_force,
        kind=kind,
        qualified_only=bool(row.choice("qualified", values.YES_NO)),
        bond=(implied.bond or _bond(row)) if kind is InstrumentKind.BOND else None,
        settlement=None if settlement == -1 else settlement,
        margin=implied.margin if margin is None else margin,
        sell_margin=_share(row, "seller's margin"),
        delivers=delivers,
        loan=_loan(row, precision) if kind.is_loan else None,
        future=(implied.future or _future(row)) if kind is InstrumentKind.FUTURE else None,
        forfeit=_share(row, "forfeit"),
        issuer=codes.normalize(row.text("issuer code")) if row.is_given("issuer code") else "",
        delivery_days=row.whole("shipping days") if row.is_given("shipping days") else None,
        tolerance=_share(row, "shipping tolerance") or 0,
        modes=_listed(row, "allowed modes", _MODES),
        order_types=_listed(row, "order types", _ORDER_TYPES),
        effective=row.day("takes effect"),
    )


def _listed(row: Row, column: str, words: Mapping[str, T]) -> tuple[T, ...] | None:
    """Between commas, semicolons or slashes."""
    if values.fold(row.text(column)) in ("", "все", "любые", "all", "any"):
        return None
    named = [word.strip() for word in re.split("[,;/]", row.text(column)) if word.strip()]
    for word in named:
        if values.fold(word) not in words:
            raise row.blame(column, Unreadable("“{text}” is not a known mode or order type", text=word[:64]))
    return tuple(dict.fromkeys(words[values.fold(word)] for word in named)) or None


def _check_terms_of_other_kinds(row: Row, kind: InstrumentKind) -> None:
    for column, kinds in _ONLY_FOR.items():
        if kind in kinds or not row.is_given(column):
            continue
        is_assumed = not row.text("kind") and kind is InstrumentKind.GOODS
        if is_assumed:
            cause = Unreadable("A row with no kind is goods, which have no such term: give the kind")
        else:
            cause = Unreadable(
                "An instrument of the kind “{kind}” has no such term", kind=row.text("kind") or kind
            )
        # The exchange keeps no share's par, date of issue or number of a contract, and they bind nobody.
        is_harmless = {
            "par": kind in (InstrumentKind.SHARE, InstrumentKind.FUND),
            "coupons from": kind in (InstrumentKind.SHARE, InstrumentKind.FUND) or row.is_from_title(column),
            "contract": letterhead.is_numbered_paper(row.shown(column)),
        }
        if not is_harmless.get(column):
            raise row.blame(column, cause)
        row.warn(column, cause)


def _currency(row: Row, kind: InstrumentKind, implied: Implied) -> str:
    """The row's own, or else that of its figures. They must all be one."""
    currency = agreement.currency(row, "currency") or implied.currency
    in_percent = kind is InstrumentKind.BOND or kind.is_loan
    for column in ("tick", "base", "par", "tick value"):
        if kind not in _ONLY_FOR.get(column, (kind,)):
            continue
        if not row.is_given(column) or not (given := row.unit(column).of):
            continue
        if in_percent and column in ("tick", "base"):
            wanted = units.PERCENT
        else:
            wanted = currency = currency or row.unit(column).currency or HOME_CURRENCY
        if given != wanted:
            raise agreement.wrong_unit(row, column, wanted)
    return currency or HOME_CURRENCY


def _unit(row: Row) -> str:
    """The row's own, or else the one that its lot is in or its prices are for."""
    priced = [(column, row.unit(column).per) for column in ("tick", "base") if row.shown(column)]
    counted = row.unit("lot").of if row.shown("lot") and not row.unit("lot").currency else ""
    named = (
        each for each in (*(per for _, per in priced), counted) if each not in ("", units.OWN, units.PIECE)
    )
    unit = row.text("unit") or next(named, "")
    for column, per in priced:
        if per and units.ratio(per, unit) != 1:
            raise agreement.wrong_unit(row, column, f"{row.unit(column).of}/{unit or units.PIECE}")
    return unit


def _lot(row: Row, kind: InstrumentKind, unit: str, money: str) -> int | None:
    if row.unit("lot").currency and (kind.is_loan or kind is InstrumentKind.CURRENCY):
        return agreement.count_in(row, "lot", money)
    return agreement.count_in(row, "lot", unit)


def _board(row: Row, defaults: Defaults, boards: Container[str]) -> str:
    """ISS's board counts only if this exchange has one so named."""
    listed = iss.board_of(row)
    board = codes.normalize(row.text("board") or (listed if listed in boards else defaults.board))
    if not board:
        raise Refused(Reason.REQUIRED, field="board")
    if board not in boards:
        raise Refused(Reason.UNKNOWN_BOARD, code=board[:64])
    if listed:
        row.take_as("BOARDID", board)
    return board


def _precision(row: Row, tick: Decimal) -> int:
    precision = row.whole("precision")
    if precision is not None and precision < amounts.places(tick):
        cause = Unreadable(
            "A tick of {tick} needs more than {most} decimal places", tick=f"{tick:f}", most=precision
        )
        raise row.blame("precision", cause)
    return amounts.places(tick) if precision is None else precision


def _share(row: Row, column: str) -> int | None:
    return row.units(column, 2) if row.is_given(column) else None


def _bond(row: Row) -> Bond:
    par = row.need("par", row.units("par", amounts.MONEY_PRECISION))
    return Bond(par, row.day("coupons from"), row.read("coupons", parse_coupons) or ())


def _loan(row: Row, precision: int) -> Loan:
    terms = row.whole("term") or 0, row.choice("contract", _CONTRACTS) or LoanKind.TERM
    basket = codes.split_codes(row.text("basket")) if row.is_given("basket") else ()
    return Loan(*terms, row.units("early rate", precision) or 0, basket, _share(row, "discount") or 0)


def _future(row: Row) -> Future:
    tick_value = row.need("tick value", row.units("tick value", amounts.MONEY_PRECISION))
    main = codes.normalize(row.text("main contract")) if row.is_given("main contract") else ""
    capped = bool(row.choice("capped", values.YES_NO))
    return Future(
        row.need("expiry", row.day("expiry")), tick_value, capped, main, _share(row, "price leeway") or 0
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
