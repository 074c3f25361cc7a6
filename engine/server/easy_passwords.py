"""Whether a new password is easy to guess: zxcvbn, taught Russian. It is slow, so a worker runs it."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import Any

from engine.common.keyboard import LATIN_KEYS, RUSSIAN_KEYS
from engine.common.resources import RESOURCES
from engine.protocol.codes import normalize
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused

# Guesses go through the engine's limit on them. An administrator's password lasts only until it is used.
LEAST_GUESSES, LEAST_GUESSES_ONCE = 10**6, 10**3
# Whoever guesses at a user starts with their name, and with one word and a year or a sign.
LEAST_GUESSES_WITH_A_NAME, LEAST_GUESSES_OF_A_WORD, MOST_TRIMMINGS = 10**8, 10**4, 6
# zxcvbn's work grows with the square of the length, and multiplies with each sign that may mean a letter.
JUDGED_LENGTH, MOST_SIGNS = 32, 4
_SIGNS = "@({[<!|$+%"
# What it costs a guesser to try each word with and without spaces between.
_SPACING_GUESSES = 100

_LATIN_LAYOUT = str.maketrans(
    RUSSIAN_KEYS + RUSSIAN_KEYS.upper() + "№", LATIN_KEYS + '~QWERTYUIOP{}ASDFGHJKL:"ZXCVBNM<>#'
)
_PLAIN = dict(zip("абвгдезиклмнопрстуфыэ", "abvgdeziklmnoprstufye", strict=True)) | {"ч": "ch", "ш": "sh"}
_TRANSLITERATIONS = [
    str.maketrans(_PLAIN | dict(zip("жйхцщъьюя", letters.split(","), strict=True)))
    for letters in (
        "zh,y,kh,ts,shch,,,yu,ya",
        "zh,i,kh,ts,shch,,,iu,ia",
        "zh,j,h,c,sch,,,ju,ja",
        "zh,y,h,c,sch,,,yu,ya",
        "j,i,x,c,sh,,',u,ya",
    )
]
_BY_PATTERN = {
    "spatial": Reason.PASSWORD_IS_A_RUN,
    "sequence": Reason.PASSWORD_IS_A_RUN,
    "repeat": Reason.PASSWORD_REPEATS,
}


def check(password: str, user: User, one_time: bool = False) -> None:
    """Raises Refused with what gives it away."""
    text = unicodedata.normalize("NFKC", password).strip().replace("ё", "е").replace("Ё", "Е")
    if not text:
        raise Refused(Reason.PASSWORD_REPEATS)
    if user.code in normalize("".join(text.split())) or user.code in text.translate(_LATIN_LAYOUT).upper():
        raise Refused(Reason.PASSWORD_IS_PERSONAL)
    names = re.findall(r"\w{3,}", user.name.lower().replace("ё", "е"))
    personal = [user.code, user.participant, *(each for name in names for each in _spellings(name))]
    for reading, cost in _readings(text).items():
        found = _estimator()(_bounded(reading), personal)
        cause = _cause(found["sequence"])
        least = LEAST_GUESSES_WITH_A_NAME if cause is Reason.PASSWORD_IS_PERSONAL else LEAST_GUESSES
        if found["guesses"] * cost < (LEAST_GUESSES_ONCE if one_time else least):
            raise Refused(cause)
    word = re.sub(r"^[\W\d_]+|[\W\d_]+$", "", text)
    if word and not one_time and 0 < len(text) - len(word) <= MOST_TRIMMINGS:
        found = _estimator()(_bounded(word), personal)
        if found["guesses"] < LEAST_GUESSES_OF_A_WORD and found["sequence"][0]["pattern"] != "bruteforce":
            raise Refused(_cause(found["sequence"]))


def _readings(text: str) -> dict[str, int]:
    """In the Latin layout zxcvbn sees runs of Russian keys, and English typed in the wrong layout."""
    costs = {"".join(text.split()): _SPACING_GUESSES} | {text: 1}
    return costs | {reading.translate(_LATIN_LAYOUT): cost for reading, cost in costs.items()}


def _bounded(text: str) -> str:
    head = text[:JUDGED_LENGTH]
    signs = list(dict.fromkeys(sign for sign in head if sign in _SIGNS))
    if len(signs) <= MOST_SIGNS:
        return head
    # Stand-ins that mean no letter, and are as hard to guess. A run along the keys has to stay a run.
    stand_ins = {ord(sign): chr(0x2460 + 7 * _SIGNS.index(sign)) for sign in signs[MOST_SIGNS:]}
    return head if set(head) <= set("1234567890!@#$%^&*()_+-=") else head.translate(stand_ins)


def _cause(parts: list[dict[str, Any]]) -> Reason:
    if any(part.get("dictionary_name") == "user_inputs" for part in parts):
        return Reason.PASSWORD_IS_PERSONAL
    longest = max(parts, key=lambda part: len(part["token"]))
    return _BY_PATTERN.get(longest["pattern"], Reason.PASSWORD_IS_COMMON)


def _spellings(word: str) -> Iterator[str]:
    yield word
    yield word.translate(_LATIN_LAYOUT)
    yield from dict.fromkeys(word.translate(table) for table in _TRANSLITERATIONS)


@cache
def _estimator() -> Any:
    """Loaded at the first need: its dictionaries would slow every start."""
    from zxcvbn import matching, zxcvbn

    lines = (RESOURCES / "passwords" / "russian.txt").read_text("utf-8").splitlines()
    words = [word for line in lines if not line.startswith("#") for word in line.split()]
    ranks: dict[str, int] = {}
    for rank, word in enumerate(words, 1):
        for spelling in _spellings(word):
            ranks.setdefault(spelling, rank)
    matching.RANKED_DICTIONARIES["russian"] = ranks
    return zxcvbn
