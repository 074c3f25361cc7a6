"""The read-back: an instruction in words, to be spoken to the caller before it is sent."""

from decimal import Decimal

from num2words import num2words

from engine.client import Mirror
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder, PlaceOrder
from engine.protocol.instrument import Instrument
from engine.protocol.terms import Condition
from engine.protocol.trading import Order
from workstation import formats, wording
from workstation.i18n import language, tr
from workstation.models.choices import name_of

Command = PlaceOrder | AmendOrder | CancelOrder | CancelAll

# A noun's gender and its forms after 1, after 2–4 and after 5–20; then the English singular and plural.
_LOT = "m лот лота лотов lot lots"
_WHOLE = "f целая целых целых"
_CURRENCIES = {
    "RUB": ("m рубль рубля рублей rouble roubles", "f копейка копейки копеек kopeck kopecks"),
    "USD": ("m доллар доллара долларов dollar dollars", "m цент цента центов cent cents"),
    "EUR": ("m евро евро евро euro euros", "m цент цента центов cent cents"),
    "%": ("m процент процента процентов percent percent", ""),
    "CNY": ("m юань юаня юаней yuan yuan", "m фэнь фэня фэней fen fen"),
}
_FRACTION_STEMS = "десят сот тысячн десятитысячн стотысячн миллионн десятимиллионн стомиллионн"


def _counted(count: int, noun: str) -> str:
    gender, one, few, many, *english = noun.split()
    if language() != "ru":
        return f"{num2words(count).replace(',', '')} {english[count != 1]}"
    last = 0 if 11 <= count % 100 <= 19 else count % 10
    noun = one if last == 1 else few if 2 <= last <= 4 else many
    return f"{num2words(count, lang='ru', gender=gender)} {noun}"


def lots_in_words(lots: int) -> str:
    return _counted(lots, _LOT)


def money_in_words(value: Decimal, currency: str) -> str:
    """Roubles and kopecks where that is exact, and otherwise a decimal fraction of the rouble."""
    whole, _, digits = f"{value:f}".partition(".")
    digits = digits.rstrip("0")
    major, minor = _CURRENCIES.get(currency, (" ".join(["m", *[currency] * 5]), ""))
    if not digits:
        return _counted(int(whole), major)
    if minor and len(digits) <= 2:
        return f"{_counted(int(whole), major)} {_counted(int(digits.ljust(2, '0')), minor)}"
    if language() != "ru":
        spoken = " ".join(num2words(int(digit)) for digit in digits)
        return f"{num2words(int(whole)).replace(',', '')} point {spoken} {major.split()[-1]}"
    stem = _FRACTION_STEMS.split()[len(digits) - 1]
    fraction = _counted(int(digits), f"f {stem}ая {stem}ых {stem}ых")
    return f"{_counted(int(whole), _WHOLE)} {fraction} {major.split()[2]}"


def by_rate(mirror: Mirror, order: PlaceOrder | Order) -> bool:
    tender, instrument = mirror.tenders.get(order.tender), mirror.instruments.get(order.ticker)
    return tender.terms.kind.by_rate if tender else bool(instrument and instrument.loan)


def order_in_words(instrument: Instrument, order: PlaceOrder | Order, rated: bool = False) -> str:
    if order.budget is not None:
        total = money_in_words(formats.roubles(max(0, order.budget)), instrument.currency)
        if order.tender:
            return tr("Non-competitive, for {sum}.", sum=total)
        return tr("At the market price, for {sum}.", sum=total)
    parts = [terms_in_words(instrument, order.lots, order.price, rated)]
    parts += [tr("Visible: {lots}.", lots=lots_in_words(abs(order.visible)))] if order.visible else []
    return " ".join([*parts, tr("For the closing auction.")] if order.for_close else parts)


def terms_in_words(instrument: Instrument, lots: int, price: int | None, rated: bool = False) -> str:
    if price is None:
        return tr("Quantity: {lots}. At the market price.", lots=lots_in_words(lots))
    if instrument.in_percent:
        percent = money_in_words(instrument.decimal(price), "%")
        if instrument.loan:
            total = money_in_words(Decimal(lots * instrument.lot), instrument.currency)
            return tr("Sum: {sum}. Rate: {rate} a year.", sum=total, rate=percent)
        if rated:
            return tr("Quantity: {lots}. Rate: {rate} a year.", lots=lots_in_words(lots), rate=percent)
        return tr("Quantity: {lots}. Price: {price} of par.", lots=lots_in_words(lots), price=percent)
    of_lot, of_unit = (
        money_in_words(instrument.decimal(price * n), instrument.currency) for n in (instrument.lot, 1)
    )
    if instrument.lot == 1:
        return tr("Quantity: {lots}. Price: {price} a lot.", lots=lots_in_words(lots), price=of_lot)
    figures = {"lots": lots_in_words(lots), "price": of_lot, "unit_price": of_unit}
    return tr("Quantity: {lots}. Price: {unit_price} a unit, which is {price} a lot.", **figures)


def read_back(mirror: Mirror, command: Command) -> str:
    if isinstance(command, CancelAll):
        whose = name_of(mirror, command.participant)
        if command.ticker:
            return tr(
                "Cancel all orders of {participant} in {goods}.", participant=whose, goods=command.ticker
            )
        return tr("Cancel all orders of {participant}.", participant=whose)
    order = command if isinstance(command, PlaceOrder) else mirror.orders[command.number]
    instrument, rated = mirror.instruments[order.ticker], by_rate(mirror, order)
    parts = [f"{wording.side(instrument, order.side)}: {instrument.name}, {instrument.ticker}."]
    parts += [tr("A bid in auction {number}.", number=order.tender)] if order.tender else []
    if isinstance(command, CancelOrder):
        old = mirror.orders[command.number]
        terms = terms_in_words(instrument, old.remaining, old.price, rated)
        return " ".join([tr("Cancel order {number}.", number=command.number), *parts, terms])
    if isinstance(command, AmendOrder):
        parts.insert(0, tr("In place of order {number}.", number=command.number))
        parts.append(terms_in_words(instrument, command.lots, command.price, rated))
    else:
        parts.append(order_in_words(instrument, command, rated))
        parts += [tr("Collateral: {security}.", security=command.pledge)] if command.pledge else []
    if order.condition is not Condition.QUEUE:
        parts.append(f"{wording.name(order.condition)}.")
    client = name_of(mirror, order.client)
    parts.append(tr("For the client {client}.", client=client) if client else tr("For your own account."))
    if order.counterparty:
        parts.append(tr("Addressed to {counterparty}.", counterparty=name_of(mirror, order.counterparty)))
    return " ".join(parts)
