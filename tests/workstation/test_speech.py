from decimal import Decimal

import pytest

from engine.protocol.instrument import Instrument
from workstation.i18n import set_language
from workstation.operator.numerals import lots_in_words, money_in_words, per, units_in_words
from workstation.operator.speech import terms_in_words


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


@pytest.mark.parametrize(
    ("count", "unit", "russian", "english"),
    [
        (1, "т", "одна тонна за тонну", "one tonne per tonne"),
        (22, "t", "двадцать две тонны за тонну", "twenty-two tonnes per tonne"),
        (114, "Шт.", "сто четырнадцать штук за штуку", "one hundred and fourteen pieces per piece"),
        (2000, "л", "две тысячи литров за литр", "two thousand litres per litre"),
        (3, "USD", "три доллара за доллар", "three dollars per dollar"),
        (5, "меш.", "5\xa0меш. за 1\xa0меш.", "5\xa0меш. per 1\xa0меш."),
    ],
)
def test_a_unit_is_named_and_an_unknown_one_is_left_as_typed(count, unit, russian, english):
    assert f"{units_in_words(count, unit)} {per(unit)}" == english
    set_language("ru")
    assert f"{units_in_words(count, unit)} {per(unit)}" == russian


def test_the_read_back_gives_the_tonnage_both_prices_and_the_total():
    set_language("ru")
    # 2 × 69 = 138 t; 69 × 5,010 = 345,690; 138 × 5,010 = 691,380.
    assert terms_in_words(Instrument("W", "B", "Уголь", 0, 10, 69, unit="т"), 2, 5010) == (
        "Количество: два лота, то есть сто тридцать восемь тонн. Цена: пять тысяч десять рублей за тонну,"
        " то есть триста сорок пять тысяч шестьсот девяносто рублей за лот."
        " Сумма: шестьсот девяносто одна тысяча триста восемьдесят рублей."
    )
