"""Legal details: how they are kept, what is wrong with them, and which stand on a paper."""

import re
from collections.abc import Callable
from itertools import cycle

from msgspec.structs import asdict, replace

from engine.checks.identifiers import (
    Fault,
    bik_fault,
    compact,
    kpp_fault,
    ogrn_fault,
    person_key,
    split_tax_number,
    tax_number_fault,
)
from engine.checks.tables import RecordTables
from engine.protocol.papers import LegalDetails
from engine.protocol.refusals import Reason, Refused

EXCHANGE = ""
_NUMBERS = "kpp", "ogrn", "bik", "bank_account", "correspondent"
_OF_THE_BANK = "bank", "bik", "bank_account"
_FIRM_INN, _FIRM_OGRN = 10, 13
# The Bank of Russia's own offices end their БИК so, and have no correspondent account.
_CASH_CENTRES = "000", "001", "002"
# An account with the Treasury has no key digit.
_TREASURY, _SINGLE_TREASURY = "0", "40102"


def _inn_fault(text: str) -> Fault | None:
    return tax_number_fault(text) if re.fullmatch(r"[0-9]+", text) else Fault.LENGTH


def _account_fault(text: str) -> Fault | None:
    return None if re.fullmatch(r"[0-9]{20}", text) else Fault.LENGTH


_FAULTS: dict[str, Callable[[str], Fault | None]] = {
    "inn": _inn_fault,
    "kpp": kpp_fault,
    "ogrn": ogrn_fault,
    "bik": bik_fault,
    "bank_account": _account_fault,
    "correspondent": _account_fault,
}


def tidied(typed: LegalDetails) -> LegalDetails:
    """Texts on one line, and numbers without spaces. A КПП written after the ИНН goes to its own field."""
    kept = {
        field: compact(text) if field in _NUMBERS else " ".join(text.split())
        for field, text in asdict(typed).items()
    }
    inn, kpp = split_tax_number(typed.inn)
    return LegalDetails(**kept | {"inn": inn, "kpp": kept["kpp"] or kpp})


def check(tables: RecordTables, owner: str, details: LegalDetails) -> None:
    """Of tidied details. Each refusal names its `field`. The exchange's must be enough to pay it by."""
    given = asdict(details)
    needed = ["name", *(("inn", "ogrn", "address") if owner == EXCHANGE else ())]
    if len(details.inn) == _FIRM_INN:
        needed.append("kpp")
    if owner == EXCHANGE or any(given[field] for field in (*_OF_THE_BANK, "correspondent")):
        needed += [*_OF_THE_BANK, *(() if details.bik.endswith(_CASH_CENTRES) else ["correspondent"])]
    for field, text in given.items():
        if field in needed and not text:
            raise Refused(Reason.REQUIRED, field=field)
        if text and field in _FAULTS and (fault := _FAULTS[field](text)):
            reason = Reason.CHECK_DIGIT if fault is Fault.CHECK_DIGIT else Reason.WRONG_FORM
            raise Refused(reason, field=field, code=text)
    _check_accounts(details)
    is_firm = len(details.inn) == _FIRM_INN
    if details.inn and details.kpp and not is_firm:
        raise Refused(Reason.NOT_OF_THIS_INN, field="kpp")
    if details.inn and details.ogrn and is_firm != (len(details.ogrn) == _FIRM_OGRN):
        raise Refused(Reason.NOT_OF_THIS_INN, field="ogrn")
    if not _agrees(details, person := _person(tables, owner)):
        raise Refused(Reason.OTHER_TAX_NUMBER, field="inn", code=person)


def details_of(tables: RecordTables, owner: str) -> LegalDetails:
    """What the directory knows, if none are stored or the owner's tax number has since changed."""
    stored, person = tables.requisites.get(owner), _person(tables, owner)
    inn = "" if _inn_fault(key := person_key(person)) else key
    if stored and _agrees(stored.details, person):
        return replace(stored.details, inn=stored.details.inn or inn)
    named = tables.clients.get(owner) or tables.participants.get(owner) or tables.venue
    return LegalDetails(named.name, inn)


def _person(tables: RecordTables, owner: str) -> str:
    known = tables.clients.get(owner) or tables.participants.get(owner)
    return known.person if known else ""


def _agrees(details: LegalDetails, person: str) -> bool:
    return not details.inn or person_key(person) in ("", details.inn)


def _check_accounts(details: LegalDetails) -> None:
    """An account's ninth digit is a key to the others and to the БИК of whoever keeps it."""
    bik, account, correspondent = details.bik, details.bank_account, details.correspondent
    centre = f"0{bik[4:6]}"
    keeper = centre if bik.endswith(_CASH_CENTRES) else bik[-3:]
    if account and not account.startswith(_TREASURY) and not _is_keyed(keeper + account):
        raise Refused(Reason.NOT_OF_THIS_BANK, field="bank_account")
    if correspondent and not correspondent.startswith(_SINGLE_TREASURY):
        is_the_banks = correspondent.startswith("301") and correspondent.endswith(bik[-3:])
        if not (is_the_banks and _is_keyed(centre + correspondent)):
            raise Refused(Reason.NOT_OF_THIS_BANK, field="correspondent")


def _is_keyed(digits: str) -> bool:
    return sum(int(digit) * weight for digit, weight in zip(digits, cycle((7, 1, 3)))) % 10 == 0
