import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.imports import orders, quik
from engine.imports.errors import Unreadable
from engine.protocol.commands import CancelAll
from tests.support.floor import FIRM_X, FIRM_Y, NOW, OPERATOR, X_CLIENT_2, X, Y, mirror_of

NEW = "TRANS_ID=1;ACTION=NEW_ORDER;SECCODE=FUT;OPERATION=S;PRICE=50,05;QUANTITY=2"


TRADER, DESK = mirror_of(X), mirror_of(OPERATOR)


def problems(plan):
    return [str(entry.problem or "") for entry in plan.entries]


@pytest.mark.rule("SPIMEX App. 13")
def test_a_table_with_the_blanks_own_headings_serves_several_participants():
    content = (
        "Дата Торгов;Код Участника торгов;Код товара;Направленность заявки;Объём заявки (количество лотов);"
        "Цена одного лота, в рублях;Код клиента;Подписант;Документ\n"
        f"21.12.2026;{FIRM_X};WAGON;покупка;2;345 690;Завод;Иксов Пётр;7\n"
        f"21.12.2026;{FIRM_Y};COAL;продажа;1;5000;;{Y};7\n"
        f"21.12.2026;{FIRM_Y};COAL;продажа;2;5000;;{Y};7\n"
        f"18.12.2026;{FIRM_Y};COAL;продажа;1;5000;;{Y};8\n"
        f"21.12.2026;{FIRM_Y};COAL;продажа;1;5000;;{X};9\n"
        f"21.12.2026;{FIRM_Y};WAGON;продажа;1;5000;;{Y};10\n"
    )
    plan = orders.plan_orders(content, DESK, orders.Cover(received=NOW))
    plan = plan._replace(entries=orders.with_repeats_marked(plan.entries, DESK, [], False))
    first = plan.entries[0].command
    assert (first.price, first.client, first.instruction.signatory) == (5010, X_CLIENT_2, X)
    assert problems(plan) == [
        "",
        "",
        "row 4: Row 3 has the same document",
        "The order is for 2026-12-18, but the trading date is 2026-12-21 (SPIMEX App. 13)",
        f"There is no user {X}",
        "row 7, column “Цена одного лота, в рублях”: The price of a lot must be 69 times the price of a unit",
    ]


@given(st.permutations(["COAL,B,1,5000", "COAL,B,1,5000", "COAL,B,2,5000", "FUT,S,1,50.05"]))
def test_a_rows_key_does_not_depend_on_where_it_stands_or_how_it_is_spelt(rows):
    def keys(content):
        return {entry.command.once for entry in orders.plan_orders(content, TRADER, orders.Cover()).entries}

    spelt = "Цена;Лотов;Тикер;Операция\n50,05;1;fut;Продажа\n" + "".join(
        f"5 000;{n};coal;buy\n" for n in "121"
    )
    assert keys("\n".join(["ticker,side,lots,price", *rows])) == keys(spelt)
    assert len(keys(spelt)) == 4


def test_a_tri_line_is_read_in_any_order_and_case_with_quiks_one_account():
    line = f" quantity = 2; Price=50.05;account={X_CLIENT_2}-M1;CLIENT_CODE={X_CLIENT_2}//заметка;{NEW[:52]}"
    plan = quik.plan_transactions(
        f"{line};EXECUTION_CONDITION=KILL_BALANCE;".encode("cp1251"), TRADER, orders.Cover()
    )
    order = plan.entries[0].command
    assert problems(plan) == [""]
    assert (order.price, order.lots, order.condition, order.account, order.comment) == (
        5005,
        2,
        "ioc",
        "",
        "заметка",
    )


def test_kill_all_orders_is_narrowed_by_its_fields():
    line = "TRANS_ID=9;ACTION=KILL_ALL_ORDERS;CLASSCODE=FUTS;OPERATION=B"
    (entry,) = quik.plan_transactions(line, TRADER, orders.Cover()).entries
    assert entry.command == CancelAll(side="buy", board="FUTS", once="tri:9", stops=False)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (NEW.replace("TRANS_ID=1", "TRANS_ID=один"), "TRANS_ID must be a whole number"),
        (f"{NEW};PRICE=51", "PRICE is given twice"),
        (f"{NEW};CLASSCODE=COALS", "FUT trades on the board FUTS"),
        (f"{NEW};ACCOUNT={FIRM_Y}-G1", "is not this owner's"),
        (NEW.replace("50,05", "50;05"), "“05” is not of the form NAME=value"),
        (NEW.replace("PRICE=50,05", "PRICE="), "The cell is empty"),
        (NEW + ";" * 5000, "longer than 4000 characters"),
    ],
)
def test_a_bad_tri_line_says_why(line, cause):
    assert cause in problems(quik.plan_transactions(line, TRADER, orders.Cover()))[0]


@given(st.text(alphabet='TRANS_ID=1;,. \n"ABCEOPQUYЯ-e9', max_size=60))
def test_no_text_breaks_either_reader(noise):
    for read, start in (
        (quik.plan_transactions, NEW),
        (orders.plan_orders, "ticker;side;lots;price\nFUT;B;"),
    ):
        try:
            entries = read(start + noise, TRADER, orders.Cover()).entries
        except Unreadable:
            continue
        assert all(entry.command or entry.problem for entry in entries)


def test_a_reply_cannot_be_broken_by_its_own_description():
    reply = quik.Reply(7, quik.Status.REGISTERED, "Ввод", 'a";\nSTATUS=4', 123)
    assert str(reply) == 'TRANS_ID=7;STATUS=3;TRANS_NAME="Ввод"; DESCRIPTION="a STATUS=4"; ORDER_NUMBER=123;'


def test_a_market_order_has_to_be_asked_for_in_words():
    rows = ["FUT;B;1;;;", "FUT;B;1;50;market;", "FUT;B;1;;рыночная;", "FUT;B;;;на сумму;9,5"]
    plan = orders.plan_orders("\n".join(["ticker;side;lots;price;type;sum", *rows]), TRADER, orders.Cover())
    assert problems(plan)[:2] == [
        "row 2, column “price”: The cell is empty",
        "row 3, column “type”: A market order has no price",
    ]
    assert [(e.command.price, e.command.lots, e.command.budget) for e in plan.entries[2:]] == [
        (None, 1, None),
        (None, 0, 950),
    ]
