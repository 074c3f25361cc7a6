from tests.journeys.episodes import NOT_SENT, day_off, link_down, night, tour
from tests.journeys.person import LAPTOP, LARGE
from tests.journeys.week import MONDAY, THURSDAY
from tests.support.floor import FIRM_X, FIRM_Y, OPERATOR, Y
from tests.support.live import CODE_WORD


def key_in(me, **fields):
    """Enter leads from each of these fields to the next."""
    for name, text in fields.items():
        me.at(f"Desk #{name}")
        me.type(text if name == "side" else f"{text}\n")


def send(me):
    me.at("Desk #send")
    me.press("Return")


def test_an_operators_week(week, person):
    me = person(OPERATOR)
    week.open_trading()
    with me.step("signing in on Thursday", focus="Desk #participant"):
        me.start(LARGE)
    with me.step("a paper, as far as half of its number", focus="Desk #document"):
        key_in(me, participant="Игрек", instrument="NOTE", side="-", lots="125000", lot_price="100,0025")
        me.at("Desk #document")
        me.type("31")
    with link_down(me, week):
        with me.step("the rest of it", focus="Desk #send"):
            me.type("0")
            me.has_typed("310")
            me.press("Return")
        with me.step("it cannot be sent"):
            send(me)
            me.see(me.tr(NOT_SENT), "Desk")
    with me.step("Enter sends it", focus="Desk #participant"):
        send(me)
        me.see("125 000", "Dock#register")
    with me.step("she has swapped two digits, and keys it again", focus="Desk #send"):
        me.press("ctrl+k")
        me.see(me.tr("Correct|verb"), "Desk #send")
        me.fill("Desk", lots="152000", reason="Опечатка\n")
    with me.step("the correction stands", focus="Desk #participant"):
        send(me)
        me.see("152 000", "Dock#register")
    with me.step("a caller gives the code word", focus="Desk #instrument"):
        week.client(Y).sell("COAL", 5, 5050)
        me.press("F3")
        key_in(me, caller="Иксов", phone="84950000000", code_word=CODE_WORD)
    with me.step("he hears the price that was really traded", focus="Desk #instrument"):
        key_in(me, instrument="COAL", side="+", lots="5", lot_price="5100")
        send(me)
        me.see("5 050", "Desk #outcome")
    with me.step("Ctrl+E from a field, under the Russian layout", focus="Desk #order"):
        me.set_layout("ru")
        me.press("ctrl+e")
    with me.step("the call ends, and a paper for tomorrow goes to the tray", focus="Desk #participant"):
        me.press("Escape")
        me.at("Desk #caller")
        me.press("F2")
        me.at("Desk #participant")
        me.click_into("Desk #trading_date")
        me.fill("Desk", trading_date="25.12.2026\n")
        key_in(
            me, participant="Игрек", instrument="COAL", side="-", lots="12", lot_price="5020", document="311"
        )
        me.at("Desk #send")
        me.press("ctrl+t")
    with me.step("it waits for its day", focus="TrayPanel *"):
        me.press("F8")
        me.see("25.12.2026", "TrayPanel")
        me.click("TrayPanel", me.tr("Release all"))
        me.at("QMessageBox *")
        me.see(me.tr("No draft is ready to release"), "QMessageBox")
        me.press("Return")
        me.gone("QMessageBox")

    night(me, week, after=THURSDAY)
    with me.step("Friday, on a smaller screen", focus="Desk #participant"):
        me.quit()
        week.open_trading()
        me.start(LAPTOP)
    with me.step("the draft is released", focus="TrayPanel *"):
        me.press("F8")
        me.see("25.12.2026", "TrayPanel")
        me.click("TrayPanel", me.tr("Release all"))
        me.at("QMessageBox *")
        me.press("Return")
        me.see(me.tr("The tray is empty"), "TrayPanel")

    day_off(me, week)
    with me.step("Monday, at a scale of 2", focus="Desk #participant"):
        me.quit()
        week.go_to(MONDAY, "11:00")
        week.open_trading()
        me.start(LARGE, scale=2)
    with me.step("a large paper", focus="Desk #send"):
        key_in(
            me,
            participant="Игрек",
            instrument="NOTE",
            side="-",
            lots="1250000",
            lot_price="100,0075",
            document="312",
        )
    with me.step("it is sent", focus="Desk #participant"):
        send(me)
        me.see("1 250 000", "DepthView")
    tour(me, "Panels")
    tour(me, "Windows|menu")
    me.quit()
    keyed = "SELECT participant, document, ticker, price, lots, state FROM orders WHERE operator = '{}'"
    assert week.register(keyed.format(OPERATOR)) == [
        (FIRM_Y, "310", "NOTE", 100_0025, 125_000, "annulled"),
        (FIRM_Y, "310", "NOTE", 100_0025, 152_000, "expired"),
        (FIRM_X, "", "COAL", 5100, 5, "filled"),
        (FIRM_Y, "311", "COAL", 5020, 12, "expired"),
        (FIRM_Y, "312", "NOTE", 100_0075, 1_250_000, "active"),
    ]
    me.finish()
