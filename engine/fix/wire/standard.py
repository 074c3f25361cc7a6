"""What FIX 4.4 and the Moscow Exchange's dialect allow in the messages that the gateway reads."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

VERSION = "FIX.4.4"


@dataclass
class Layout:
    """Of a header, a body or an entry of a group. A tag that counts a group maps to its entries' layout."""

    tags: dict[int, "Layout | None"] = field(default_factory=dict)
    required: list[int] = field(default_factory=list)

    def groups(self) -> list[int]:
        """The tags that count them, at any depth."""
        return [each for tag, entry in self.tags.items() if entry for each in (tag, *entry.groups())]


def _numbers(text: str) -> list[int]:
    spans = (word.partition("-") for word in text.split())
    return [tag for first, _, last in spans for tag in range(int(first), int(last or first) + 1)]


def _layout(text: str) -> Layout:
    """`11!` is required, `5-8` is a span, and `453[448 447]` is a group whose entries begin with 448."""

    def read(words: Iterator[str]) -> Layout:
        layout = Layout()
        for word in words:
            if word == "]":
                break
            for tag in _numbers(word.rstrip("![")):
                layout.tags[tag] = read(words) if word.endswith("[") else None
                if word.endswith("!"):
                    layout.required.append(tag)
        return layout

    return read(iter(re.findall(r"[\d-]+[!\[]?|\]", text)))


_TEXT = "58 354 355"
_PARTIES = "453[448 447 452 802[523 803]]"
_ACCOUNT = f"1 581 660 {_PARTIES}"
_BOARD = "336 625 386[336 625]"
_QUANTITY = "38 152 468 469 516"
_FINANCING = "788 898 913-919"
_INSTRUMENT = """55 22 48 65 106 107 167 200-202 206 207 223-228 231 239 240 255 348-351 460 461 470-472 541
    543 667 691 762 873-876 947 454[455 456] 864[865-868]"""
_UNDERLYING = """311 241-247 256 305-310 312 313 315-318 362-365 435 436 462 463 542 592-595 763 810 877-879
    882-886 941 457[458 459] 887[888 889]"""
_LEGS = "555[600 248-254 257 556 596-599 601-603 607-624 739 740 764 942 955 956 604[605 606]]"
_SECURITY = f"{_INSTRUMENT} {_FINANCING} 711[{_UNDERLYING}]"
_SEARCH = f"{_SECURITY} {_LEGS} {_BOARD} {_TEXT} 15 263 668 869 870[871 872]"
_ORDER = f"""{_ACCOUNT} {_BOARD} {_SECURITY} {_QUANTITY} {_TEXT} 12 13 15 18 21 40 44 54 59 60 63 64 70 75
    77 99 100 110 111 114 120 121 126 168 192 193 203 210 211 218 220-222 229 235 236 376 377 388 389 423
    427 432 479-481 494 497 513 526 528 529 544 582 583 589-591 635 640 662 663 696-699 701 761 775 835-838
    840-844 846-849 854 5202 78[79 80 467 661 736 539[524 525 538 804[545 805]]]"""

HEADER = _layout(
    "8 9 35 34! 49! 52! 56! 43 50 57 90 91 97 115 116 122 128 129 142-145 212 213 347 369 627[628-630]"
)
TRAILER = _layout("93 89")
# The standard's tags, and the dialect's. What only some requests need is left to whoever takes them.
BODIES = {
    kind: _layout(text)
    for kind, text in {
        "0": "112",
        "1": "112!",
        "2": "7! 16!",
        "3": f"45! 371-373 {_TEXT}",
        "4": "36! 123",
        "5": f"{_TEXT} 1409",
        "A": "98! 108! 95 96 141 383 384[372 385] 464 553 554 789 925 1409 6867 6936",
        "D": f"11! 55! 54! 60! 40! {_ORDER} 23 81 117 140 232[233 234]",
        "F": f"11! 37 41 54 60 66 376 526 583 586 {_ACCOUNT} {_BOARD} {_SECURITY} {_QUANTITY} {_TEXT}",
        "G": f"11! 37 41 66 586 9619 {_ORDER}",
        "H": f"11 37 54 60 526 583 790 {_ACCOUNT} {_BOARD} {_SECURITY}",
        "V": f"262! 263! 264-266 286 546 547 812 815 267[269] 146[{_SECURITY} {_LEGS}] 386[336 625]",
        "j": f"372! 380! 45 379 {_TEXT}",
        "q": f"11! 530! 54 60 526 {_ACCOUNT} {_BOARD} {_INSTRUMENT} {_UNDERLYING} {_TEXT}",
        "x": f"320! 559 {_SEARCH}",
    }.items()
}
GROUPS = frozenset(tag for layout in (HEADER, *BODIES.values()) for tag in layout.groups())
ADMINISTRATIVE = frozenset("012345A")
KINDS = frozenset(
    [*"0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklmnopqrstuvwxyz"]
    + [f"A{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    + [f"B{letter}" for letter in "ABCDEFGH"]
)
_WITHDRAWN = "20 24 46 47 51 76 86 92 101 105 109 125 166 173-187 204 205 219 261 314 319 370 439 440 449 450"
_NEVER_USED = "465 653 685 809 831"
DEFINED = frozenset(_numbers("1-956 1409 5202 6867 6936 9412 9619 9945")).difference(
    _numbers(f"{_WITHDRAWN} {_NEVER_USED}")
)
# A data field may hold any byte, so the field before it gives its length.
DATA_AFTER = {89: 93} | {
    tag: tag - 1 for tag in _numbers("91 96 213 349 351 353 355 357 359 361 363 365 446 619 622")
}

COUNTS = _numbers(
    "7 16 34 36 45 78 146 232 267 369 383 384 386 453 454 457 539 555 604 627 630 711 789 802 804 864 870 887"
) + list(DATA_AFTER.values())
INTEGERS = _numbers(
    """98 108 201 203 226 244 251 264 265 315 371 373 380 423 427 452 460 462 538 559 581 582 607 660 661
    663 668 698 775 788 803 805 812 815 835-838 840-844 846 847 854 865 871 875 919 1409"""
)
DECIMALS = _numbers(
    """12 38 44 80 99 110 111 140 152 192 202 210 211 218 223 227 228 231 236 245 246 252 253 316 389 435
    436 469 516 612 614 615 623 640 662 697 810 849 867 869 879 882-886 898"""
)
FLAGS = _numbers("43 97 114 121 123 141 266 377 464 547 9619")
LETTERS = _numbers("13 21 40 54 59 63 77 81 206 263 269 317 385 388 447 468 480 481 497 528 530 544 589-591")
TIMESTAMPS = _numbers("52 60 122 126 168 586 629")
DATES = _numbers(
    "64 75 193 224 225 229 240-242 247-249 254 432 541 542 611 696 701 739 866 873 874 915-917 956"
)

CHOICES = {
    tag: frozenset(values.split())
    for tag, values in {
        13: "1 2 3 4 5 6",
        21: "1 2 3",
        22: "1 2 3 4 5 6 7 8 9 A B C D E F G H I J",
        40: "1 2 3 4 6 7 8 9 D E G I J K L M P W",
        54: "1 2 3 4 5 6 7 8 9 A B C D E F G",
        59: "0 1 2 3 4 5 6 7",
        63: "0 1 2 3 4 5 6 7 8 9",
        77: "C F O R",
        81: "0 1 2 3 4 5 6",
        98: "0 1 2 3 4 5 6",
        167: """ABS AMENDED AN BA BN BOX BRADY BRIDGE BUYSELL CB CD CL CMBS CMO COFO COFP CORP CP CPP CS
            DEFLTED DINP DN DUAL EUCD EUCORP EUCP EUSOV EUSUPRA FAC FADN FOR FORWARD FUT FXBKT FXFWD FXSPOT
            FXSWAP GO IET LOFC LQN MATURED MBS MF MIO MLEG MPO MPP MPT MT MTN NONE ONITE OPT PEF PFAND PN PS
            PZFJ RAN REPLACD REPO RETIRED REV RVLV RVLVTRM SECLOAN SECPLEDGE SPCLA SPCLO SPCLT STN STRUCT
            SUPRA SWING TAN TAXA TBA TBILL TBOND TCAL TD TECP TERM TINT TIPS TNOTE TPRN TRAN UST USTB VRDN
            WAR WITHDRN XCN XLINKD YANK YCD""",
        201: "0 1",
        263: "0 1 2",
        265: "0 1",
        269: "0 1 2 3 4 5 6 7 8 9 A B C",
        385: "R S",
        447: "1 2 3 4 5 6 7 8 9 A B C D E F G H I",
        452: " ".join(map(str, _numbers("1-22 24-38"))),
        460: " ".join(map(str, _numbers("1-13"))),
        528: "A G I P R W",
        530: "1 2 3 4 5 6 7",
        544: "1 2 3",
        559: "0 1 2 3 4",
        581: "1 2 3 4 6 7 8",
        582: "1 2 3 4",
        775: "0 1 2",
        854: "0 1",
    }.items()
}
# Several letters, with spaces between.
MANY_CHOICES = {18: frozenset("0123456789ABCDEFGHIJKLMNOPQRSUVWXYZabcde"), 529: frozenset("123456789A")}

# The dialect's values that a stock dictionary refuses, by message type, and the standard's nearest.
NEAREST = {
    "h": {(340, "101"): "2", (340, "103"): "1"},
    "8": {(378, "97"): "8", (378, "98"): "8", (378, "100"): "7"},
}
