"""Numbers in words, with nouns that agree with them."""

from decimal import Decimal

from num2words import num2words

from workstation import formats
from workstation.i18n import language, tr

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
# The abbreviations of a unit, its noun, and the form that follows «за».
_UNITS = (
    ("т тн тонна t tonne", "f тонна тонны тонн tonne tonnes", "тонну"),
    ("кг kg", "m килограмм килограмма килограммов kilogram kilograms", "килограмм"),
    ("г гр g", "m грамм грамма граммов gram grams", "грамм"),
    ("ц", "m центнер центнера центнеров centner centners", "центнер"),
    ("л l", "m литр литра литров litre litres", "литр"),
    ("шт штука pc pcs", "f штука штуки штук piece pieces", "штуку"),
    ("м3 м³ кубм m3 m³", "m кубометр кубометра кубометров cubic\xa0metre cubic\xa0metres", "кубометр"),
    ("барр bbl", "m баррель барреля баррелей barrel barrels", "баррель"),
    ("унц oz", "f унция унции унций ounce ounces", "унцию"),
)
_FRACTION_STEMS = "десят сот тысячн десятитысячн стотысячн миллионн десятимиллионн стомиллионн"


def _agreeing(count: int, noun: str) -> str:
    _, one, few, many, *english = noun.split(" ")
    if language() != "ru":
        return english[count != 1]
    last = 0 if 11 <= count % 100 <= 19 else count % 10
    return one if last == 1 else few if 2 <= last <= 4 else many


def _counted(count: int, noun: str) -> str:
    russian = language() == "ru"
    spoken = num2words(count, lang="ru", gender=noun[0]) if russian else num2words(count).replace(",", "")
    return f"{spoken} {_agreeing(count, noun)}"


def _unit(unit: str) -> tuple[str, str] | None:
    """Its noun, and the form that follows «за». The administrator may have typed any text."""
    if unit in _CURRENCIES:
        noun = _CURRENCIES[unit][0]
        return noun, noun.split()[1]
    short = unit.lower().replace(".", "").replace(" ", "")
    return next(((noun, each) for names, noun, each in _UNITS if short in names.split()), None)


def per(unit: str) -> str:
    """As in «за тонну»."""
    if known := _unit(unit):
        return tr("per {unit}", unit=known[1] if language() == "ru" else _agreeing(1, known[0]))
    return tr("per {unit}", unit=f"1\xa0{unit}") if unit else tr("per unit")


def units_in_words(count: int, unit: str) -> str:
    known = _unit(unit)
    return _counted(count, known[0]) if known else f"{formats.number(count)}\xa0{unit}"


def lots_in_figures(lots: int) -> str:
    return f"{formats.number(lots)}\xa0{_agreeing(lots, _LOT)}"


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
