from datetime import date

from engine.core.day import calendar_gap
from engine.protocol.control import SetCalendarDay
from engine.protocol.desk import Notice
from engine.protocol.periods import knows_moved_days
from engine.server.visibility import view
from tests.support.bourse import Bourse
from tests.support.floor import ADMIN, MAKLER, TODAY, X


def test_the_library_knows_a_year_that_has_its_decree_and_no_other():
    assert [knows_moved_days(year) for year in (2025, 2026, 2099)] == [True, True, False]


def test_the_staff_are_warned_from_december_until_the_makler_enters_the_days(monkeypatch):
    monkeypatch.setattr(calendar_gap, "knows_moved_days", lambda year: year < 2028)
    bourse, years = Bourse(), []
    for day in (date(2027, 11, 30), date(2027, 12, 1), date(2028, 1, 3)):
        bourse.go("09:00", (day - TODAY).days, late=True)
        years.append(bourse.state.venue.unknown_year)
    assert years == [0, 2028, 2028]
    (notice,) = (each for each in bourse.latest(Notice) if each.kind == "calendar_unknown")
    assert [len(view(bourse.state, bourse.state.users[user], [notice])) for user in (ADMIN, X)] == [1, 0]
    bourse.send(MAKLER, SetCalendarDay(date(2028, 5, 8), False, "Постановление"))
    assert bourse.state.venue.unknown_year == 0
