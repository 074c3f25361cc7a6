"""What a letterhead is known to say of the paper under a column's name. Any other value binds the rows."""

import re
from collections.abc import Callable

Test = Callable[[str], object]


def _one_of(pattern: str) -> Test:
    whole = re.compile(pattern).fullmatch
    return lambda text: whole(" ".join(text.casefold().split()))


_NUMBERED = r"№ ?[\w/-]+ от \d\d?\.\d\d\.\d{2,4}( ?г\.?)?"
_BANK_ACCOUNT = r"(р/сч? ?)?\d{20}( в (пао|ао|ооо) ([«\"][^»\"]+[»\"]|\w+))?(, бик \d{9})?"
_ANY = "все|любой|любые|all|any"
is_numbered_paper = _one_of(rf"{_NUMBERED}|№ ?\d+")
is_moscow = _one_of(r"(г\. ?)?москва")
is_anyone = _one_of(_ANY)
_is_kind_of_paper = _one_of("реестр( заявок)?|список|заявка( на бланке)?|новые")
# By the name of the column, for `Table.sift_titles`.
HARMLESS: dict[str, Test] = {
    **dict.fromkeys(("type", "order kind", "kind"), _is_kind_of_paper),
    "account": _one_of(f"{_BANK_ACCOUNT}|{_NUMBERED}"),
    "condition": _one_of(r"(100 ?% )?предоплата( \d+ ?%)?"),
    "counterparty": _one_of(rf"{_ANY}|нет|(п?ао )?[«\"]?биржа[»\"]?"),
    "alias": _one_of("нет"),
    "board": _one_of("основной"),
    "clients": is_anyone,
    "contract": is_numbered_paper,
    "delivers": _one_of("разные"),
    "initiator": _one_of(r"[а-яё-]+ [а-яё]\. ?[а-яё]\."),
}
