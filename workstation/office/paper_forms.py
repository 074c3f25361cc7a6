"""An issued paper as a printed form. It is in Russian, and is made from its own record alone."""

from functools import partial

from num2words import num2words

from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import MONEY_PRECISION, divide_half_up, to_decimal
from engine.protocol.clock import to_moscow
from engine.protocol.papers import IssuedPaper, LegalDetails, PaperKind
from workstation.pdf import Printed

# Each one's name and its code in the classifier.
_CURRENCIES = {
    "RUB": "Российский рубль, 643",
    "USD": "Доллар США, 840",
    "EUR": "Евро, 978",
    "CNY": "Юань, 156",
}
# The most characters that ГОСТ Р 56042 allows.
_NAME, _BANK, _PURPOSE = 160, 45, 210


def printed(paper: IssuedPaper) -> Printed:
    contents, lines = paper.contents, paper.lines
    payable = paper.is_for_payment and contents.to_pay > 0
    values = {
        "paper": paper,
        "contents": contents,
        "seller": paper.seller,
        "buyer": paper.buyer,
        "lines": lines,
        "total": sum(line.amount for line in lines),
        "vat": sum(line.vat for line in lines),
        "rate": f"{to_decimal(contents.vat_rate, 2).normalize():f}%".replace(".", ","),
        "issued": to_moscow(paper.time).date(),
        "currency": _CURRENCIES.get(contents.currency, contents.currency),
        "unit": "руб." if contents.currency == HOME_CURRENCY else contents.currency,
        "purpose": purpose(paper) if payable else "",
        "qr": _picture(payment_code(paper)) if payable and payment_code(paper) else "",
        "money": _money,
        "words": partial(in_words, currency=contents.currency),
        "day": lambda day: f"{day:%d.%m.%Y}",
        "party": _party,
    }
    return Printed(f"paper_{paper.kind}", values, landscape=paper.kind is PaperKind.VAT_INVOICE)


def in_words(amount: int, currency: str) -> str:
    """As «Пять тысяч рублей 00 копеек»."""
    try:
        words: str = num2words(amount, lang="ru", to="currency", currency=currency, cents=False, separator="")
    except NotImplementedError:
        words = f"{num2words(amount // 100, lang='ru')} и {amount % 100:02}/100 {currency}"
    return words[0].upper() + words[1:]


def purpose(paper: IssuedPaper) -> str:
    """Of a sum that is partly paid already, the VAT is the same part."""
    contents = paper.contents
    charged, vat = sum(line.amount for line in contents.lines), sum(line.vat for line in contents.lines)
    vat = divide_half_up(vat * contents.to_pay, charged)
    what = "Уплата штрафа" if contents.grounds else "Оплата"
    tax = f"В т. ч. НДС {_money(vat)}".replace("\xa0", "") if vat else "НДС не облагается"
    return (
        f"{what} по счёту № {contents.bill} от {contents.day:%d.%m.%Y}, участник {paper.participant}. {tax}"
    )


def payment_code(paper: IssuedPaper) -> str:
    """ГОСТ Р 56042, in UTF-8. It is for roubles alone, and needs the exchange's bank."""
    seller = paper.seller
    if paper.contents.currency != HOME_CURRENCY or not seller.bank_account:
        return ""
    fields = {
        "Name": seller.name[:_NAME],
        "PersonalAcc": seller.bank_account,
        "BankName": seller.bank[:_BANK],
        "BIC": seller.bik,
        "CorrespAcc": seller.correspondent or "0",
        "Sum": str(paper.contents.to_pay),
        "Purpose": purpose(paper)[:_PURPOSE],
        "PayeeINN": seller.inn,
        "KPP": seller.kpp,
        "PayerINN": paper.buyer.inn,
    }
    return "|".join(["ST00012", *(f"{key}={text.replace('|', ' ')}" for key, text in fields.items() if text)])


def _picture(text: str) -> str:
    import segno

    # Left to choose, segno would put Cyrillic into Shift JIS.
    return segno.make_qr(text, error="m", encoding="utf-8").png_data_uri(scale=6)


def _money(amount: int) -> str:
    return f"{to_decimal(amount, MONEY_PRECISION):,f}".replace(",", "\xa0").replace(".", ",")


def _party(details: LegalDetails) -> str:
    numbers = ("ИНН", details.inn), ("КПП", details.kpp), ("ОГРН", details.ogrn)
    parts = details.name, *(f"{name}\xa0{number}" for name, number in numbers if number), details.address
    return ", ".join(filter(None, parts))
