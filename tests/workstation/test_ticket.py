import pytest

from engine.protocol.setup import MoveFunds
from tests.support.desk import cells, plain
from tests.support.floor import ADMIN, FIRM_X, X_CLIENT_1, X_LIMITED, X_OBSERVER, X, Y


@pytest.fixture
def window(seat):
    window = seat.open(X)
    seat.press("F2")
    return window


def texts(*labels):
    return [plain(label.text()) for label in labels]


def told(seat, ticket, text):
    seat.wait(lambda: text in plain(ticket.outcome.text()))


@pytest.mark.rule("SPIMEX 18.3")
def test_it_shows_value_fee_collateral_band_and_most_lots_as_one_types(seat, window):
    ticket = window.ticket
    seat.type("5010\n100")
    # VAT at 22% is 90 344.26 of 501 000; 0.06% of the other 410 655.74 is 246.39.
    # 10 000 000 / 5 010 is 1 996.
    assert texts(ticket.value, ticket.fee, ticket.collateral, ticket.most_lots, ticket.band) == [
        "501 000.00 ₽",
        "246.39 ₽",
        "501 000.00 ₽",
        "1 996",
        "4 500 – 5 500",
    ]
    seat.click(ticket.sell)
    assert texts(ticket.collateral, ticket.most_lots, ticket.send) == [
        "100 т",
        "10 000",
        "Sell 100 COAL at 5 010",
    ]


@pytest.mark.rule("SPIMEX 9.11", "SPB 8.6")
def test_it_offers_only_the_conditions_of_the_rulebook_and_forgets_another_instruments_price(seat, window):
    ticket = window.ticket

    def offered():
        return [ticket.condition.itemData(row) for row in range(ticket.condition.count())]

    assert offered() == ["queue", "fok"]
    seat.type("5010")
    seat.fill(ticket, instrument="fut\n")
    assert (offered(), ticket.price.text(), ticket.price.hasFocus()) == (["queue", "ioc", "fok"], "", True)


@pytest.mark.parametrize("language", ["ru", "en"])
def test_both_decimal_marks_are_taken(seats, engine, language):
    seat = seats(engine.connection, language)
    window = seat.open(X, "FUT")
    for count, price in enumerate(("49,50", "49.5", " 49,5 "), start=1):
        seat.press("F2")
        seat.type(f"{price}\n1 000\n")
        seat.wait(lambda: len(window.mirror.orders) == count)
    assert {(order.price, order.lots) for order in window.mirror.orders.values()} == {(4950, 1000)}


def test_an_empty_price_is_never_zero_and_an_off_tick_one_offers_its_neighbours(seat, window):
    ticket = window.ticket
    seat.type("\t5\n")
    assert ticket.warning.text() == "Price: fill this in"
    seat.type("5015")
    assert "The price 5 015 is not a multiple of the tick 10" in plain(ticket.warning.text())
    assert texts(ticket.below, ticket.above) == ["5010", "5020"]
    seat.click(ticket.above)
    seat.type("\n")
    told(seat, ticket, "Order 1 is in the queue")
    assert window.mirror.orders[1].price == 5020


def test_a_double_enter_sends_one_order(seat, window):
    seat.type("5000\n3\n\n\n")
    told(seat, window.ticket, "Order 1 is in the queue")
    seat.type("4\n")
    told(seat, window.ticket, "Order 2 is in the queue")
    assert [order.lots for order in window.mirror.orders.values()] == [3, 4]


def test_a_price_far_through_the_market_is_asked_about_and_enter_does_not_confirm_it(seat, window, engine):
    engine.client(Y).sell("COAL", 1, 5000)
    seat.wait(lambda: window.mirror.quotes.get("COAL") and window.mirror.quotes["COAL"].ask)
    seat.type("5400\n1\n")
    box = seat.dialog()
    assert "The price is 8% through the market, which is at 5 000." in plain(box.text())
    seat.type("\n")
    seat.turn_to(window)
    seat.click(window.ticket.send)
    seat.answer("Send anyway")
    told(seat, window.ticket, "Order 2 is filled in full")


def test_an_unusual_size_is_warned_of(seat, window, engine):
    seller, buyer = engine.client(Y), engine.client(X)
    for _ in range(5):
        seller.sell("COAL", 2, 5000)
        buyer.buy("COAL", 2, 5000)
    seat.type("5000\n60")
    seat.wait(lambda: window.ticket.warning.text() == "The size is 30 times today's average trade.")


@pytest.mark.rule("SPIMEX 9.14")
def test_a_refusal_is_in_the_users_language_with_its_figures_and_clause(seats, engine):
    engine.client(ADMIN).request(MoveFunds(f"{FIRM_X}-M1", "RUB", -9_990_000_00, "2"))
    seat = seats(engine.connection, "ru")
    window = seat.open(X)
    seat.press("F2")
    seat.type("5000\n3\n")
    refusal = "Недостаточно RUB на 21.12.2026: нужно 15 000,00, свободно 10 000,00 (СПбМТСБ 9.14)"
    told(seat, window.ticket, refusal)
    assert cells(seat.panel(window, "orders"), "State", "Remark") == [("Отказ", refusal)]


def test_keys_work_under_the_russian_layout(seat, window):
    seat.press("Ctrl+Ы")
    seat.type("5000\n1\n")
    told(seat, window.ticket, "in the queue")
    assert window.mirror.orders[1].side == "sell"


@pytest.mark.rule("SPIMEX 4.4")
def test_a_trader_for_named_clients_starts_on_that_client(seat):
    window = seat.open(X_LIMITED)
    seat.press("F2")
    seat.type("5000\n1\n")
    told(seat, window.ticket, "in the queue")
    assert window.mirror.orders[1].client == X_CLIENT_1


@pytest.mark.rule("SPIMEX 4.3")
def test_an_observer_sees_no_trading_controls(seat, engine):
    engine.client(X).buy("COAL", 1, 5000)
    window = seat.open(X_OBSERVER)
    assert "ticket" not in window.docks.by_name
    assert [
        action.text() for name in ("orders", "inbox") for action in window.docks[name].panel.view.actions()
    ] == []
    assert not {"observer.new_order", "observer.cancel_all", "observer.batch"} & window.keys.actions.keys()
    assert not hasattr(window.docks["ladder"].panel, "one_click")
    assert cells(window.docks["orders"].panel, "Price") == [("5 000",)]
