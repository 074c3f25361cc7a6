from decimal import Decimal

import pytest

from workstation.i18n import set_language
from workstation.operator.speech import lots_in_words, money_in_words


@pytest.mark.parametrize(
    ("lots", "russian", "english"),
    [
        (1, "один лот", "one lot"),
        (2, "два лота", "two lots"),
        (11, "одиннадцать лотов", "eleven lots"),
        (112, "сто двенадцать лотов", "one hundred and twelve lots"),
        (2021, "две тысячи двадцать один лот", "two thousand and twenty-one lots"),
        (1_000_000, "один миллион лотов", "one million lots"),
    ],
)
def test_lots_agree_with_their_number(lots, russian, english):
    assert lots_in_words(lots) == english
    set_language("ru")
    assert lots_in_words(lots) == russian


@pytest.mark.parametrize(
    ("value", "currency", "russian", "english"),
    [
        ("5010", "RUB", "пять тысяч десять рублей", "five thousand and ten roubles"),
        ("1.01", "RUB", "один рубль одна копейка", "one rouble one kopeck"),
        ("22.220", "RUB", "двадцать два рубля двадцать две копейки", "twenty-two roubles twenty-two kopecks"),
        ("14.5", "USD", "четырнадцать долларов пятьдесят центов", "fourteen dollars fifty cents"),
        ("0.041", "RUB", "ноль целых сорок одна тысячная рубля", "zero point zero four one roubles"),
        (
            "21.000002",
            "RUB",
            "двадцать одна целая две миллионных рубля",
            "twenty-one point zero zero zero zero zero two roubles",
        ),
        ("2.5", "KZT", "две целых пять десятых KZT", "two point five KZT"),
    ],
)
def test_prices_are_spoken_exactly(value, currency, russian, english):
    assert money_in_words(Decimal(value), currency) == english
    set_language("ru")
    assert money_in_words(Decimal(value), currency) == russian
