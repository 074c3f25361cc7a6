"""What a cell shows, from its value and either its format's code or the text that was saved beside it."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from engine.imports.errors import Unreadable
from engine.imports.reader.cells import Cell, Flaw, Number
from engine.imports.workbooks.building import error_cell, too_intricate

# Excel's own limit is 255.
MAX_CODE_LETTERS = 1000
# The formats that a file names by number alone. Their currency is the computer's, so it is left out.
BUILT_IN = {
    **dict.fromkeys((1, 3, 5, 6, 37, 38, 41, 42), "0"),
    **dict.fromkeys((2, 4, 7, 8, 39, 40, 43, 44), "0.00"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47), "hh:mm:ss"),
    9: "0%",
    10: "0.00%",
    46: "[h]:mm:ss",
}
# As Excel names them in XML and HTML.
NAMED = {
    **dict.fromkeys(("fixed", "standard", "currency"), "0.00"),
    **dict.fromkeys(("general date", "short date", "medium date", "long date"), "yyyy-mm-dd"),
    **dict.fromkeys(("short time", "medium time", "long time"), "hh:mm:ss"),
    **dict.fromkeys(("general number", "scientific", "yes/no", "true/false", "on/off"), "General"),
    "euro currency": '0.00" €"',
    "percent": "0.00%",
}

_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]?|[\\_*].|general|основной|am/pm|a/p|e[+-]|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
    "<>": operator.ne,
}  # fmt: skip
_DIGITS, _GENERAL = ("0", "#", "?"), ("general", "основной", "@")
_MULTIPLIERS = {
    3: ("тыс.", re.compile(r"^(тыс\w*\.?|т\.(?=\s*р)|thousands?|[kк]\b)", re.I)),
    6: ("млн", re.compile(r"^(млн\.?|mln|millions?|mm?\b)", re.I)),
    9: ("млрд", re.compile(r"^(млрд\.?|billions?|bn?\b)", re.I)),
}
_SHOWN = re.compile(r"(\D*?)([.,]?\d(?:[\d\s.,'’]*\d)?)(\D*(?:(?<=[мm])[23]\D*)?)")
_EXACT = Context(prec=2000, rounding=ROUND_HALF_UP)


def stored(value: str | float) -> Decimal:
    """A spreadsheet keeps 15 digits; the rest is binary noise, as in 0.1 + 0.2."""
    if isinstance(value, str) and len(value) < 40 and value.lstrip("-").isdigit():
        return Decimal(int(value))
    return Decimal(f"{float(value):.15g}")


@dataclass
class _Section:
    """One of a format's parts between semicolons. `mask` is its whole digits, and the text among them."""

    before: str = ""
    mask: tuple[str, ...] = ()
    after: str = ""
    least_places: int = 0
    most_places: int | None = None
    percents: int = 0
    scale: int = 0
    has_value: bool = False
    is_text: bool = False
    is_date: bool = False
    is_duration: bool = False
    condition: Callable[[Decimal], bool] | None = None

    def digits(self, size: Decimal) -> tuple[str, bool]:
        """The digits shown, and whether they are rounded."""
        shown = size if self.most_places is None else _rounded(size, self.most_places)
        whole, _, fraction = f"{shown:f}".partition(".")
        fraction = fraction.rstrip("0").ljust(self.least_places, "0")
        whole, masked = whole.zfill(self.mask.count("0")), ""
        for token in reversed(self.mask):
            if token in _DIGITS:
                whole, masked = whole[:-1], whole[-1:] + masked
            elif whole:
                masked = _literal(token) + masked
        return whole + masked + (fraction and "." + fraction), shown != size


class Format:
    def __init__(self, code: str) -> None:
        if len(code) > MAX_CODE_LETTERS:
            raise too_intricate()
        parts: list[list[str]] = [[]]
        for token in _TOKEN.findall(code or "General"):
            if token == ";":
                parts.append([])
            else:
                parts[-1].append(token)
        sections = [_section(part) for part in parts]
        self._text = sections.pop() if len(sections) > 3 or sections[-1].is_text else None
        self._sections = sections or [_section(["General"])]

    def text(self, text: str) -> Cell:
        section = self._text
        if section is None or not text.strip():
            return text
        if not section.is_text:
            return section.before.strip() or hidden(text)
        return section.before + text + section.after

    def number(self, value: Decimal, mac: bool = False, midnight: bool = False) -> Cell:
        """`mac` counts days from 1904. `midnight` is as in `moment`."""
        if not value.is_finite():
            return error_cell("#NUM!")
        section = self._section_for(value)
        if section.is_date:
            return _dated(float(value), section.is_duration, mac, midnight)
        if not section.has_value:
            return worded(value, section.before.strip())
        if section.percents:
            value *= 100**section.percents
        digits, rounded = section.digits(abs(value).scaleb(-section.scale))
        shown = f"{'-' * (value < 0)}{section.before.strip(' -−(')}{digits}{section.after.rstrip(' )')}"
        return _number(value, shown, f"{section.before} {section.after}", section.scale, rounded)

    def _section_for(self, value: Decimal) -> _Section:
        sections = self._sections
        if any(section.condition for section in sections):
            return next((s for s in sections if not s.condition or s.condition(value)), sections[-1])
        index = 0 if value > 0 else 1 if value < 0 else 2
        return sections[index if index < len(sections) else 0]


@lru_cache(maxsize=1024)
def format_of(code: str) -> Format:
    return Format(NAMED.get(code.lower(), code))


def hidden(value: str) -> Flaw:
    return Flaw(value, Unreadable("The cell's format hides its value, {value}", value=value))


def worded(value: Decimal, shown: str) -> Cell:
    """A number whose format shows no digits. A zero is often left blank, or shown as a dash."""
    if not value and (not shown or "-" in shown or "–" in shown or "—" in shown):
        return Number(value, "0")
    return Number(value, shown, unit=shown) if shown else hidden(f"{value:f}")


def as_shown(value: Decimal, shown: str, percent: bool = False) -> Cell | None:
    """None unless the text is this number, perhaps rounded, scaled and among words."""
    match = _SHOWN.fullmatch(shown) if len(shown) < 100 and value.is_finite() else None
    if match is None:
        # A mask such as 000-000 has text among the digits.
        is_masked = re.fullmatch(r"[\d ()-]{1,40}", shown) and re.sub(r"\D", "", shown).lstrip("0") == str(
            value
        )
        return Number(value, shown) if is_masked else None
    before, figure, after = match.groups()
    digits = re.sub(r"\D", "", figure)
    fraction = re.search(r"[.,](\d+)$", figure)
    hundredfold = [(value * 100, 0)] if "%" in shown else []
    readings = hundredfold if percent else [(value, 0), *hundredfold, *((value, s) for s in _MULTIPLIERS)]
    for meant, scale in readings:
        size = abs(meant).scaleb(-scale)
        for places in (len(fraction[1]), 0) if fraction else (0,):
            if Decimal(digits).scaleb(-places, _EXACT) == (nearest := _rounded(size, places)):
                plain = f"{digits[:-places] or 0}.{digits[-places:]}" if places else digits
                text = f"{'-' * (value < 0)}{before.strip(' -−(')}{plain}{after.rstrip(' )')}"
                return _number(meant, text, f"{before} {after}", scale, nearest != size)
    return None


def moment(when: datetime, midnight: bool = False) -> str:
    """`midnight` keeps 00:00:00 after a date. Rows of .xlsx that were sent before are known by that text."""
    return str(when if midnight or when.time() != time() else when.date())


def _number(value: Decimal, shown: str, words: str, scale: int, rounded: bool) -> Cell:
    unit = " ".join(words.replace("%", " ").split()).strip(" +-−()")
    if scale:
        name, pattern = _MULTIPLIERS.get(scale, ("", None))
        rest = unit.lstrip("$€₽£¥ ")
        if pattern is None or not pattern.match(rest):
            cause = Unreadable("The cell shows {shown} but holds {value}", shown=shown, value=f"{value:f}")
            return Flaw(shown, cause)
        unit = " ".join(f"{name} {unit.removesuffix(rest)} {pattern.sub('', rest)}".split())
        value = value.scaleb(-scale)
    return Number(value, shown, "%" in words, unit, rounded)


def _rounded(size: Decimal, places: int) -> Decimal:
    return size.quantize(Decimal(1).scaleb(-places), context=_EXACT)


def _dated(days: float, is_duration: bool, mac: bool, midnight: bool) -> Cell:
    if not 0 <= days < (date.max - date(1904, 1, 1)).days + (0 if mac else 1462):
        return Flaw(
            "#####", Unreadable("The cell is formatted as a date, but holds {value}", value=f"{days:.15g}")
        )
    span = timedelta(days=math.floor(days), milliseconds=round(days % 1 * 86_400_000))
    if is_duration:
        return str(span)
    # Excel takes 1900 for a leap year.
    epoch = date(1904, 1, 1) if mac else date(1899, 12, 31 if days < 60 else 30)
    when = datetime.combine(epoch, time()) + span
    return moment(when, midnight) if span.days else str(when.time())


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:].rstrip("]").partition("-")[0]
    if token[0] in "[_*":
        return ""
    return token.strip('"') if token[0] == '"' else token[-1] if token[0] == "\\" else token


def _section(tokens: list[str]) -> _Section:
    section = _Section(percents=min(tokens.count("%"), 2), is_text="@" in tokens)
    lower = [token.lower() for token in tokens]
    if condition := next(filter(None, map(_CONDITION.fullmatch, tokens)), None):
        compare, bound = _COMPARISONS[condition[1]], Decimal(condition[2])
        section.condition = lambda value: compare(value, bound)
    section.is_duration = any(re.fullmatch(r"\[(h+|m+|s+)\]", token) for token in lower)
    places = [i for i, token in enumerate(lower) if token in _DIGITS or token in _GENERAL]
    clock = [token for token in lower if token in ("y", "m", "d", "h", "s")]
    clock += re.findall("дд|гг|чч", "".join(token[0] for token in lower))
    # Libraries leave a unit unquoted, as in `0.00 USD`. Digits follow a clock only as in `ss.00`.
    section.is_date = section.is_duration or bool(
        clock and (not places or "s." in "".join(lower[: places[0]]))
    )
    if not places:
        section.before = "".join(map(_literal, tokens))
        return section
    first, last = places[0], places[-1] + 1
    first -= tokens[first - 1 : first] == ["."]
    while tokens[last : last + 1] in ([","], ["."]):
        last += 1
    body = lower[first:last]
    # Each comma that ends the digits, or their whole part, divides by a thousand.
    section.scale = 3 * sum(map(len, re.findall(r",+(?=\.|$)", "".join(token[0] for token in body))))
    section.before, section.after = ("".join(map(_literal, part)) for part in (tokens[:first], tokens[last:]))
    section.has_value = "0" in body or "#" in body or "?" not in body or "-" not in section.before
    # General, a fraction and an exponent all give the value as it is.
    if not any(token in (*_GENERAL, "/", "e+", "e-") for token in body):
        point = body.index(".") if "." in body else len(body)
        whole, fraction = tokens[first : first + point], body[point:]
        # Spaces among optional digits group thousands, as in `# ##0`.
        grouping = "#" in whole
        section.mask = tuple(t for t in whole if t != "," and (not grouping or _literal(t).strip()))
        section.least_places = fraction.count("0")
        section.most_places = sum(token in _DIGITS for token in fraction)
    return section
