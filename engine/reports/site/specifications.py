"""Specifications (SPVB 3.1(10)). A field that is not named here, such as the issuer, stays private."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from msgspec.structs import replace

from engine.protocol.amounts import MONEY_PRECISION, places, to_decimal
from engine.protocol.instrument import Instrument
from engine.protocol.issuers import INCOME_PRECISION, ActionKind, CorporateAction
from engine.protocol.terms import Listing
from engine.reports.document import Words, money
from engine.reports.site.public import Public
from engine.reports.site.results import DATE, NAME, SECTION, TICKER
from engine.reports.site.tables import Field, Table, Term, Value
from engine.reports.site.terms import YES, listed, term

Line = tuple[str, Words, Value]
_OF_PAR = Term("percent_of_par", ("в процентах от номинала", "in per cent of par"))
_A_YEAR = Term("percent_a_year", ("в процентах годовых", "in per cent a year"))


def instruments(public: Public) -> Table:
    fields = (
        SECTION,
        TICKER,
        NAME,
        Field("kind", ("Вид", "Kind")),
        Field("board", ("Режим торгов", "Board")),
        Field("lot", ("Лот", "Lot"), "number"),
        Field("tick", ("Шаг цены", "Tick"), "number"),
        Field("currency", ("Валюта", "Currency")),
        Field("listing", ("Состояние", "Status")),
        Field("page", ("Страница", "Page"), "data"),
    )
    rows = [
        (
            *(public.section(each), public.link(ticker), each.name, term(each.kind)),
            *(public.board(each.board), each.lot, each.decimal(each.tick), each.currency),
            *(_status(each), public.link(ticker).page),
        )
        for ticker, each in public.instruments.items()
    ]
    return Table("instruments", ("Инструменты", "Instruments"), fields, rows)


def specification(public: Public, instrument: Instrument) -> Table:
    rows = list(_terms(public, instrument).items())
    fields = Field("term", ("Условие", "Term")), Field("value", ("Значение", "Value"))
    return Table(public.link(instrument.ticker).page, ("Спецификация", "Specification"), fields, rows)


def coupons(public: Public, instrument: Instrument) -> Table:
    unknown = Term("", ("Не определён", "Not yet set"))
    rows = [
        (day, unknown if amount is None else money(amount))
        for day, amount in (instrument.bond.coupons if instrument.bond else ())
    ]
    fields = DATE, Field("amount", ("На одну облигацию", "For one bond"), "number")
    return Table(f"{public.link(instrument.ticker).page}.coupons", ("Купоны", "Coupons"), fields, rows)


def corporate_actions(public: Public, tickers: Iterable[str]) -> Table:
    """Dividends and splits. Whether the issuer has paid is not told, since it is a participant."""
    rows = [
        (public.link(ticker), action.day, term(action.kind), _size(action))
        for ticker in sorted(tickers)
        if ticker in public.instruments
        for action in public.actions.get(ticker, ())
    ]
    size = Field("size", ("На акцию", "For a share"), "number")
    note = (
        "Дивиденд получают владельцы на начало указанного дня. Сплит: новых акций за прежние. Графики и"
        " изменение цены дня учитывают сплиты.",
        "A dividend goes to those who hold as the day begins. A split is new shares for old. Charts and the"
        " change in the day's price allow for splits.",
    )
    fields = TICKER, DATE, Field("kind", ("Событие", "Event")), size
    return Table("corporate-actions", ("Дивиденды и сплиты", "Dividends and splits"), fields, rows, note)


def _size(action: CorporateAction) -> Value:
    if action.kind is ActionKind.SPLIT:
        return f"{action.new} : {action.old}"
    income = to_decimal(action.income or 0, INCOME_PRECISION)
    return round(income, max(MONEY_PRECISION, places(income)))


def changes(public: Public) -> Table:
    """Those that are announced (SPIMEX 5.4, 5.6; SPB 3.4), a row for each term that will differ."""
    rows = list[tuple[Value, ...]]()
    coming = dict(public.instruments)
    for change in sorted(public.changes, key=lambda change: (change.day, change.number)):
        if old := coming.get(change.ticker):
            changed = {name: getattr(change.terms, name) for name in change.changed if hasattr(old, name)}
            new = coming[change.ticker] = replace(old, **changed | {"listing": change.listing or old.listing})
            was, will_be = _terms(public, old), _terms(public, new)
            rows += [
                (public.link(change.ticker), change.day, name, was.get(name), will_be.get(name))
                for name in was | will_be
                if was.get(name) != will_be.get(name)
            ]
    fields = (
        TICKER,
        Field("day", ("С даты", "From")),
        Field("term", ("Условие", "Term")),
        Field("old", ("Было", "Before")),
        Field("new", ("Станет", "After")),
    )
    return Table("changes", ("Предстоящие изменения", "Coming changes"), fields, rows)


def _terms(public: Public, instrument: Instrument) -> dict[Term, Value]:
    lines = [*_common(public, instrument), *_of_its_kind(public, instrument)]
    return {Term(key, words): value for key, words, value in lines if value not in (None, "")}


def _status(instrument: Instrument) -> Term:
    """The only drafts that are public are those that have been announced."""
    is_draft = instrument.listing is Listing.DRAFT
    return Term("announced", ("Объявлена", "Announced")) if is_draft else term(instrument.listing)


def _percent(hundredths: int | None) -> Decimal | None:
    return None if hundredths is None else to_decimal(hundredths, 2)


def _common(public: Public, each: Instrument) -> Iterator[Line]:
    board = public.state.boards[each.board]
    types = [kind for kind in board.profile.order_types if kind in (each.order_types or [kind])]
    yield "ticker", ("Код", "Ticker"), each.ticker
    yield "name", NAME.words, each.name
    yield "kind", ("Вид", "Kind"), term(each.kind)
    yield "listing", ("Состояние", "Status"), _status(each)
    yield "section", SECTION.words, public.section(each)
    yield "board", ("Режим торгов", "Board"), board.name
    yield "basis", ("Базис поставки", "Delivery basis"), each.basis
    yield "unit", ("Единица измерения", "Unit"), each.unit
    yield "lot", ("Лот", "Lot"), each.lot
    if each.in_percent:
        yield "price_in", ("Цена указывается", "The price is"), _OF_PAR if each.bond else _A_YEAR
    yield "tick", ("Шаг цены", "Tick"), each.decimal(each.tick)
    yield "currency", ("Валюта расчётов", "Settlement currency"), each.currency
    yield "order_types", ("Виды заявок", "Order types"), listed(*map(term, types))
    yield (
        "modes",
        ("Способы торгов", "Modes of trading"),
        listed(*map(term, each.modes)) if each.modes else None,
    )
    if each.qualified_only:
        yield "qualified_only", ("Только для квалифицированных инвесторов", "Qualified investors only"), YES
    if not each.future:
        code = "T0" if each.settlement is None else f"S{each.settlement}"
        yield "settlement", ("Код расчётов", "Settlement code"), code
    if each.future or each.settlement is not None:
        yield "margin_percent", ("Обеспечение, %", "Margin, %"), _percent(each.margin)
    selling = "Денежное обеспечение продавца, %", "A seller's margin in money, %"
    yield "sell_margin_percent", selling, _percent(each.sell_margin)
    yield "forfeit_percent", ("Неустойка, %", "Forfeit, %"), _percent(each.forfeit)
    yield "delivers", ("Поставляемый актив", "Delivers"), _assets(public, each.delivers)


def _of_its_kind(public: Public, each: Instrument) -> Iterator[Line]:
    if each.delivery_days:
        yield "delivery_days", ("Срок поставки, дней", "Delivery period, days"), each.delivery_days
        yield "tolerance_percent", ("Допуск по количеству, %", "Tolerance, %"), _percent(each.tolerance)
    if bond := each.bond:
        yield "par", ("Номинал", "Par"), money(bond.par)
        yield "issued", ("Дата выпуска", "Issued"), bond.issued
        yield "matures", ("Дата погашения", "Matures"), bond.coupons[-1][0] if bond.coupons else None
    if future := each.future:
        yield "expiry", ("Дата исполнения", "Expiry"), future.expiry
        yield "tick_value", ("Стоимость шага цены", "Value of a tick"), money(future.tick_value)
        yield "main", ("Основной контракт", "Main contract"), _assets(public, future.main)
        leeway = "Допустимое отклонение от него, %", "Leeway from it, %"
        yield "leeway_percent", leeway, _percent(future.leeway) if future.main else None
    if loan := each.loan:
        yield "loan_kind", ("Условия возврата", "Repayment"), term(loan.kind)
        yield "days", ("Срок, дней", "Term, days"), loan.days or None
        early = each.decimal(loan.early_rate) if loan.early_rate else None
        yield "early_rate", ("Ставка при досрочном возврате, %", "Rate if withdrawn early, %"), early
        yield "basket", ("Корзина обеспечения", "Basket"), _assets(public, *loan.basket)
        yield "discount_percent", ("Дисконт, %", "Discount, %"), _percent(loan.discount or None)


def _assets(public: Public, *codes: str) -> str:
    """Less the drafts among them."""
    drafts = public.state.instruments.keys() - public.instruments.keys()
    return ", ".join(code for code in codes if code not in drafts)
