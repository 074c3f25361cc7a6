from tests.journeys.episodes import NOT_SENT, day_off, link_down, night, tour
from tests.journeys.person import LAPTOP, LARGE
from tests.journeys.week import MONDAY, THURSDAY
from tests.support.floor import ADMIN

FIRM, TRADER = "77C000040000", "U77C00004T01"
WINDOW = "AdminWindow *"


def save(me, dialog):
    me.press("Return")
    me.gone(dialog)


def key_transfer(me, chord, amount, document):
    me.press(chord)
    me.at("FundsDialog #account")
    me.type(f"{FIRM}-M1\n")
    me.at("FundsDialog #amount")
    me.type(f"{amount}\t{document}")
    me.has_typed(document)


def test_an_administrators_week(week, person):
    me = person(ADMIN)
    with me.step("signing in on Thursday", focus=WINDOW):
        me.start(LARGE)
    with me.step("half of a new firm's name", focus="ParticipantDialog #name"):
        me.press("F3")
        me.at("ParticipantDialog #name")
        me.type("Северная топ")
        me.has_typed("Северная топ")
    with link_down(me, week), me.step("the rest of it, which cannot be sent"):
        me.type("ливная компания\n")
        me.see(me.tr(NOT_SENT), "ParticipantDialog")
    with me.step("the firm is admitted", focus=WINDOW):
        me.has_typed("Северная топливная компания")
        save(me, "ParticipantDialog")
        me.see(FIRM, "Dock#participants")
    with me.step("its trader's form", focus="UserDialog #participant"):
        me.press("F5")
        me.at("UserDialog #name")
        me.type("Северов Иван")
        me.wheel("UserDialog #role")
        me.fill("UserDialog", participant="Северная\n")
    with me.step("the one-time password", focus="QMessageBox *"):
        save(me, "UserDialog")
        me.see(TRADER, "QMessageBox")
        label = me.tr("One-time password")
        (password,) = [line.split()[-1] for line in me.reads("QMessageBox") if line.startswith(label)]
    with me.step("it is written down", focus=WINDOW):
        save(me, "QMessageBox")

    night(me, week, after=THURSDAY)
    with me.step("Friday, on a smaller screen", focus=WINDOW):
        me.quit()
        me.start(LAPTOP)
    with me.step(
        "a deposit, with Ctrl+A, Ctrl+C and Ctrl+V under the Russian layout", "FundsDialog #comment"
    ):
        key_transfer(me, "F6", "1250000000,50", "пп 310")
        me.press("ctrl+a", "ctrl+c", "Tab", "ctrl+v")
        me.at("FundsDialog #comment")
        me.has_typed("пп 310")
    with me.step("the money is there", focus="Dock#balances #search"):
        save(me, "FundsDialog")
        me.click_into("Dock#balances #search")
        me.type("Северная")
        me.see("1 250 000 000,50", "Dock#balances")

    day_off(me, week)
    with me.step("Monday, at a scale of 2", focus=WINDOW):
        me.quit()
        week.go_to(MONDAY, "11:00")
        me.start(LARGE, scale=2)
    with me.step("a new instrument's form", focus="InstrumentDialog #base"):
        me.press("F2")
        me.at("InstrumentDialog #ticker")
        me.fill("InstrumentDialog", ticker="COKE", name="Кокс", tick="10", base="9000")
    with me.step("it is listed", focus=WINDOW):
        save(me, "InstrumentDialog")
    with me.step("a withdrawal's form", focus="FundsDialog #document"):
        key_transfer(me, "F7", "250000000", "311")
    with me.step("the money is gone", focus=WINDOW):
        save(me, "FundsDialog")
    tour(me, "Panels")
    tour(me, "Windows|menu")
    tour(me, "Set up")
    me.quit()

    newcomer = week.client(TRADER, password=password, new_password="синий трактор едет в поле")
    assert newcomer.mirror.participants[FIRM].name == "Северная топливная компания"
    assert newcomer.mirror.free(f"{FIRM}-M1", "RUB") == 1_000_000_000_50
    assert week.register("SELECT name FROM instruments WHERE ticker = 'COKE'") == [("Кокс",)]
    me.finish()
