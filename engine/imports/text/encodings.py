"""From bytes to text. Almost any bytes are text in every Cyrillic code page, so its words decide which."""

import codecs
import re
from contextlib import suppress
from itertools import pairwise

from engine.imports.errors import Unreadable

USUAL = "cp1251"
RARE = {"koi8-r": "KOI8-R", "cp866": "CP866", "mac-cyrillic": "MacCyrillic"}
# A rare code page casts doubt on the usual one if it reads better by this much, and is taken at the second.
DOUBT, PROOF = 6, 14
# The usual one is beyond question once it reads better than every other by this much.
SURE = 10
SAMPLE_WORDS = 2000

_LETTERS = " абвгдежзийклмнопрстуфхцчшщъыьэюя"
# How surprising each of _LETTERS is after each, as the rounded -ln of its share in the Russian interface's
# words. The space stands for the edge of a word.
_SURPRISE = (
    "444353463363443223233565457966575",  # start
    "254344354443342443335655445966943",  # а
    "336576376364343253443855674326553",  # б
    "326475274363353254445856658925975",  # в
    "326575376265364153453877678966976",  # г
    "326475275264452253443857678956975",  # д
    "245443445444341442325665465966976",  # е
    "426572176264552455553877678966976",  # ж
    "315274456365533354554877678934975",  # з
    "244454254444333353226444466966943",  # и
    "056573476563463455336877548966976",  # й
    "226475376365264252432874678966976",  # к
    "325576246264563255453877578942933",  # л
    "225576176265544255443877675946975",  # м
    "326554266264563255434776578925964",  # н
    "253233444443333443336666458966765",  # о
    "435576276365364151553877678956975",  # п
    "326445245265544255443866648935965",  # р
    "334474376363343333414657468954772",  # с
    "226375276363553243354877678942976",  # т
    "244443344563334423336667354966936",  # у
    "326576476165563153546877678943976",  # ф
    "156476476565564253554877678966976",  # х
    "326476276165565355454877678936976",  # ц
    "426576176265462455544877648965976",  # ч
    "426576176164363454534877678966976",  # ш
    "426576176165565455556877678966976",  # щ
    "456576176565565455556877678966970",  # ъ
    "254354276524434445326827448966975",  # ы
    "156556473564542455336875638966945",  # ь
    "456576476562563455506877678966976",  # э
    "154575476565465455516877272966956",  # ю
    "156374374565444455436855555966944",  # я
)
_PAIRS = {
    (first, second): int(surprise)
    for first, row in zip(_LETTERS, _SURPRISE, strict=True)
    for second, surprise in zip(_LETTERS, row, strict=True)
}
_WORD = re.compile(rb"[\x80-\xff]{1,40}")
# «сад» in CP866 is also a Mongolian letter in UTF-8.
_CP866_AS_UTF_8 = re.compile(rb"(?:[\xe0-\xef][\xa0-\xaf]{2} ?){1,4}")
_SIGNS = "«»№–—“”„’…°·•§©®™€±\xa0\xad"
_NEIGHBOURS = str.maketrans("ёіїєґў", "еииегу")
_TYPED = re.compile("[«“]*[а-яёА-ЯЁ]*[»”…№]*|[–—°·•]")
_UNLIKELY = re.compile("[ЂЃѓЉЊЌЋЏђљњќћџЎўЈјЅѕҐґ¤¦¬¶µ‚†‡‰‹›]")


def decode(content: bytes, declared: str = "") -> str:
    """UTF-16 or UTF-8 where the bytes say so, then what the file declares, and otherwise Cyrillic."""
    if wide := _wide(content):
        text = _decoded(content, wide)
    else:
        text = _decoded(content, "utf-8")
        if text is None and not content.startswith(codecs.BOM_UTF8):
            text = _as_declared(content, declared) or _cyrillic(content)
    if text is None or "\0" in text:
        raise Unreadable("This is neither a workbook nor text in UTF-8, UTF-16 or Windows-1251")
    return text.replace("\ufeff", "").rstrip("\x1a")


def doubts(content: bytes, declared: str = "", quoted: bool = True) -> list[Unreadable]:
    """Of content that decodes: a word or two may read about as well in a rare code page."""
    if _wide(content) or content.isascii():
        return []
    words = _sample(content)
    sample = b" ".join(words)
    if _decoded(content, "utf-8") is not None:
        taken, rival = "utf-8", "cp866" if _CP866_AS_UTF_8.fullmatch(sample) else ""
    else:
        taken, rival = USUAL, "" if _as_declared(content, declared) else _close_rival(words)
    if not rival:
        return []
    doubt = Unreadable(
        "“{text}” may be “{other}” in {encoding}. If so, save the file as UTF-8",
        text=sample.decode(taken, "replace") if quoted else "…",
        other=sample.decode(rival) if quoted else "…",
        encoding=RARE[rival],
    )
    return [doubt]


def _close_rival(words: list[bytes]) -> str:
    oddness, sample = _oddness_by_page(words), b" ".join(words)
    rivals = (page for page in oddness if sample.decode(page, "replace") != sample.decode(USUAL, "replace"))
    rival = min(rivals, key=oddness.__getitem__, default="")
    return (
        rival if rival and oddness[rival] - oddness[USUAL] < SURE and _page(words, oddness) == USUAL else ""
    )


def _wide(content: bytes) -> str:
    head = content[:200]
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    if b"\0" in head:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return ""


def _decoded(content: bytes, encoding: str) -> str | None:
    with suppress(UnicodeDecodeError):
        return content.decode(encoding)
    return None


def _as_declared(content: bytes, declared: str) -> str | None:
    with suppress(LookupError):
        name = codecs.lookup(declared.lower().removeprefix("x-")).name
        if name.startswith(("cp", "koi8", "iso8859", "mac")):
            return _decoded(content, name)
    return None


def _sample(content: bytes) -> list[bytes]:
    words: dict[bytes, None] = {}
    for match in _WORD.finditer(content, _first_word(content), _first_word(content) + 2**20):
        words[match[0]] = None
        if len(words) == SAMPLE_WORDS:
            break
    return list(words)


def _oddness_by_page(words: list[bytes]) -> dict[str, int]:
    """Of the usual page, and of each rare one in which somebody could have typed the words."""
    pages = USUAL, *(page for page in RARE if _is_typed([word.decode(page) for word in words]))
    return {page: sum(_oddness(word.decode(page, "replace")) for word in words) for page in pages}


def _cyrillic(content: bytes) -> str | None:
    words = _sample(content)
    page = _page(words, _oddness_by_page(words))
    text = _decoded(content, page)
    return text if text and (page != USUAL or _could_be_russian(text)) else None


def _page(words: list[bytes], oddness: dict[str, int]) -> str:
    rivals = [page for page in RARE if page in oddness]
    rival = min(rivals or [USUAL], key=oddness.__getitem__)
    lead = oddness[USUAL] - oddness[rival]
    # What reads as no Russian in any of them is in some other encoding, or is broken.
    if lead >= DOUBT and oddness[rival] <= 4.5 * sum(len(word) + 1 for word in words):
        readings = {b" ".join(words).decode(page) for page in rivals if oddness[page] < oddness[rival] + 3}
        if lead >= PROOF and len(readings) == 1:
            return rival
        raise Unreadable(
            "The text may be in {encoding} rather than Windows-1251. Save it as UTF-8", encoding=RARE[rival]
        )
    return USUAL


def _is_typed(words: list[str]) -> bool:
    """Whether nearly all are letters, with at most the punctuation that people put around them."""
    return 20 * sum(not _TYPED.fullmatch(piece) for word in words for piece in word.split()) <= len(words)


def _first_word(content: bytes) -> int:
    match = _WORD.search(content)
    return match.start() if match else 0


def _oddness(text: str) -> int:
    # A sign in the place of a word's first letter is another code page's capital.
    oddness = 12 * len(re.findall(r"(?<![^«“\xa0])[^\w«“\xa0][а-я]", text))
    for piece in re.findall(r"[а-яёіїєґўА-ЯЁІЇЄҐЎ]+|.", text):
        word = piece.lower().translate(_NEIGHBOURS)
        if word[0] not in _LETTERS:
            oddness += 4 if piece in _SIGNS else 12
            continue
        surprise = sum(map(_PAIRS.__getitem__, pairwise(f" {word} ")))
        surprise += 5 * len(re.findall("[ёіїєґў]", piece.lower()))
        if piece.isupper() and len(piece) <= 5:
            # An abbreviation may have any letters.
            oddness += min(surprise, 4 * len(piece) + 2)
        else:
            oddness += surprise + (0 if piece.isupper() else _odd_capitals(piece))
    return oddness


def _odd_capitals(word: str) -> int:
    """`РосНефть` is written, but `рОСНЕФТЬ` and `РоссиЯ` are another code page's."""
    inner = sum(first.islower() and second.isupper() for first, second in pairwise(word))
    return 2 * inner + 16 * bool(inner and (word[0].islower() or re.search("[а-я]Я(?![а-я])", word)))


def _could_be_russian(text: str) -> bool:
    """Another encoding gives signs that nobody types."""
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 10 * len(_UNLIKELY.findall(text)) <= beyond_ascii
