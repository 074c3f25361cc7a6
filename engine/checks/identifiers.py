"""Tax numbers and their kin: how each is kept, when two mean one person, and what is wrong with one."""

import re
import unicodedata
from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import Protocol

from stdnum import isin
from stdnum.ru import inn, ogrn

from engine.protocol.codes import normalize

_GAPS = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]+")
_QUOTES = re.compile(r"[\"'`«»‹›“”„‟‘’‚′]")
_DASHES = re.compile(r"[-‐-―−]")
_KPP = r"\d{4}[\dA-Z]{2}\d{3}"
# These match normalized text, in which the Н of ИНН and the К of КПП have become Latin.
_INN_WORD, _KPP_WORD = f"(?:{normalize('ИНН')}|INN|TIN)", f"(?:{normalize('КПП')}|KPP)"
_WRITTEN_INN = re.compile(
    rf"=?(?:{_INN_WORD}(?:[/\\,]?{_KPP_WORD})?[:№.]*)?(?P<inn>\d{{9,12}})(?:[.,]0+)?"
    rf"(?:(?:[/\\,;(]|[/\\,;(]?{_KPP_WORD}[:№.]*)(?:(?P<kpp>{_KPP})|[-–—0])?\)?)?",
    re.ASCII,
)
_KPP_AFTER_SPACE = re.compile(rf"(?<=\d)\s+(?={_KPP}$)", re.ASCII)
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?E\+?\d{1,2}(?<!E\d)", re.ASCII)
_NONE = {normalize(word) for word in ("нет", "б/н", "н/д", "отсутствует", "n/a", "none")}


class Fault(Enum):
    """The first three are a spreadsheet's doing: the number is no longer its owner's."""

    SCIENTIFIC = "scientific"
    ROUNDED = "rounded"
    LOST_ZERO = "lost zero"
    LENGTH = "length"
    CHECK_DIGIT = "check digit"

    @property
    def is_damage(self) -> bool:
        return self in (Fault.SCIENTIFIC, Fault.ROUNDED, Fault.LOST_ZERO)


class Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def person(self) -> str: ...


def compact(text: str) -> str:
    """Without the spaces and quotes that people and spreadsheets put in a number."""
    return _QUOTES.sub("", _GAPS.sub("", normalize(text)))


def split_tax_number(text: str) -> tuple[str, str]:
    """The number as it is kept, and the КПП written with it. A foreign one stays as it was typed."""
    bare = compact(text)
    if bare in _NONE or not _DASHES.sub("", bare).strip("0"):
        return "", ""
    parted = compact(_KPP_AFTER_SPACE.sub("/", normalize(text)))
    if written := _WRITTEN_INN.fullmatch(bare) or _WRITTEN_INN.fullmatch(parted):
        return written["inn"], written["kpp"] or ""
    return normalize(text), ""


def tax_number(text: str) -> str:
    return split_tax_number(text)[0]


@lru_cache(maxsize=2**17)
def person_key(text: str) -> str:
    """Equal for the numbers of one person, however each was written or stored. Empty if there is none."""
    number = _DASHES.sub("", compact(tax_number(text)))
    return f"0{number}" if _is_digits(number) and len(number) in (9, 11) else number


@lru_cache(maxsize=2**17)
def name_key(name: str) -> str:
    """Equal for names that differ only by quotes, case, ё or spacing."""
    folded = unicodedata.normalize("NFKC", name).casefold().replace("ё", "е")
    return _DASHES.sub("-", _QUOTES.sub("", _GAPS.sub("", folded)))


def is_same_firm(one: Named, other: Named) -> bool:
    """By tax numbers if both have them, so namesakes need theirs."""
    first, second = person_key(one.person), person_key(other.person)
    return first == second if first and second else name_key(one.name) == name_key(other.name)


def tax_number_fault(text: str, was_figure: bool = False) -> Fault | None:
    """Only what looks like an ИНН is judged. `was_figure`: a spreadsheet held it as a number, not as text."""
    number = tax_number(text)
    if _SCIENTIFIC.fullmatch(compact(number).split("/")[0]):
        return Fault.SCIENTIFIC
    if not _is_digits(number):
        return None
    # A spreadsheet keeps 15 digits, and shows 6 of a number that has 12 or more.
    if (was_figure and len(number) > 15) or (len(number) == 12 and number.endswith("0" * 6)):
        return Fault.ROUNDED
    if len(number) in (10, 12):
        return None if inn.is_valid(number) else Fault.CHECK_DIGIT
    # Many countries' numbers have 9 digits, so the length alone proves nothing.
    if len(number) in (9, 11) and (inn.is_valid(f"0{number}") or (was_figure and len(number) == 11)):
        return Fault.LOST_ZERO
    return Fault.LENGTH


def kpp_fault(text: str) -> Fault | None:
    return _fault(text, _KPP, short=r"[1-9]\d{7}")


def bik_fault(text: str) -> Fault | None:
    return _fault(text, r"[012]\d{8}", short=r"[1-9]\d{6,7}")


def ogrn_fault(text: str) -> Fault | None:
    """Of a firm's ОГРН or an entrepreneur's ОГРНИП."""
    fault = _fault(text, r"\d{13}|\d{15}", is_valid=ogrn.is_valid)
    return Fault.ROUNDED if fault is Fault.CHECK_DIGIT and compact(text).endswith("0" * 6) else fault


def isin_fault(text: str) -> Fault | None:
    return _fault(text, r"[A-Z]{2}[A-Z\d]{9}\d", is_valid=isin.is_valid)


def _fault(
    text: str, form: str, short: str = "", is_valid: Callable[[str], bool] | None = None
) -> Fault | None:
    """`short` is what remains of the `form` without its leading zeros."""
    number = compact(text)
    if re.fullmatch(form, number, re.ASCII):
        return Fault.CHECK_DIGIT if is_valid and not is_valid(number) else None
    if _SCIENTIFIC.fullmatch(number):
        return Fault.SCIENTIFIC
    return Fault.LOST_ZERO if short and re.fullmatch(short, number, re.ASCII) else Fault.LENGTH


def _is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit()
