"""Stops at the operator's desk, in the Makler's register, in replay and in the back office."""

import pytest
from msgspec.structs import replace

from engine.protocol.archive import Form, GetInstant, GetStory, PreviewReport, Report, SearchRegister
from engine.protocol.stops import UNTIL_CANCELLED, Gap, StopKind, StopState, StopTerms
from tests.support.desk import cells, plain
from tests.support.floor import FIRM_X, MAKLER, OPERATOR, X, Y, Z
from tests.support.live import CODE_WORD
from workstation.operator import receipts
from workstation.oversight.story import story
from workstation.widgets.fields import choose


def said(seat, desk, text):
    seat.wait(lambda: text in plain(desk.outcome.text()))


def test_a_paper_stop_is_read_back_amended_fired_and_found_afterwards(seat, engine):
    window = seat.open(OPERATOR)
    desk, mirror, makler = window.desk, window.mirror, engine.client(MAKLER)
    seat.press("Ctrl+S")
    # With no Enter after the side, as for an order.
    seat.type("игр\ncoal\ns10\n4950\n4900\n17")
    assert (
        "On a trade at four thousand nine hundred and fifty roubles per tonne or lower, an order goes in at"
        " four thousand nine hundred roubles per tonne. Good today."
    ) in desk.read_back.text()
    seat.type("\n\n")
    said(seat, desk, "Stop 1: waiting")
    seat.wait(lambda: 1 in mirror.stops)
    assert (mirror.stops[1].origin.document, mirror.stops[1].trader) == ("17", Y)
    assert "On a trade at 4 950 or lower: sell 10 COAL at 4 900." in plain(
        receipts.for_stop(mirror, mirror.stops[1], 0).html()
    )

    seat.press("Ctrl+E")
    seat.type("игр\nS1\n7\n4960\n17\n\n")
    said(seat, desk, "Document 17 was already keyed in, for stop 1")
    assert cells(window.docks["theirs"].panel, "Price", "Lots") == [("4 950", "10")]
    seat.fill(desk, document="18\n\n")
    said(seat, desk, "Stop 2: waiting")
    seat.wait(lambda: 2 in mirror.stops)
    waited = mirror.stops[2].time

    engine.client(X).buy("COAL", 1, 4960)
    engine.client(Z).sell("COAL", 1, 4960)
    seat.wait(lambda: mirror.stops[2].state is StopState.FIRED)
    fired = mirror.stops[2]
    register = window.docks["register"].panel
    seat.wait(lambda: cells(register, "Document no.", "Remark") == [("18", "by stop 2")])
    told = plain(" ".join(story(mirror, makler.request(GetStory(fired.order)))))
    assert "Sell 7 COAL at 4 900" in told
    assert "Trade 1, at 4 960, fires stop 2" in told
    assert "paper 18" in told

    (then,) = makler.request(GetInstant("COAL", waited))
    assert [(s.number, s.lots, s.state, s.trade) for s in then.stops] == [(2, 7, StopState.WAITING, 0)]
    assert makler.request(GetInstant("COAL", fired.ended))[0].stops == ()
    found = {user: engine.client(user).request(SearchRegister("stops")) for user in (X, Y)}
    assert ([stop.number for stop in found[Y]], list(found[X])) == ([1, 2], [])
    sheets = {
        u: engine.client(u).request(PreviewReport(Report(Form.STOPS, language="en")))[0] for u in (X, Y)
    }
    assert sheets[X].rows == ()
    assert sheets[Y].rows[-1][1][-5:] == ("fired", "1", str(fired.order), Y, "18")


@pytest.mark.rule("SPIMEX 4.13")
def test_a_caller_gives_and_cancels_stops_and_the_makler_cancels_with_a_reason(seat):
    window = seat.open(OPERATOR)
    desk, mirror = window.desk, window.mirror
    seat.press("F3")
    seat.type(f"иксов\n+7 900\n{CODE_WORD}\n")
    seat.wait(desk.instrument.hasFocus)
    for number in (1, 2):
        seat.press("Ctrl+S")
        choose(desk.stop_rows.kind, StopKind.TAKE_AND_STOP)
        choose(desk.stop_rows.lasts, "cancelled")
        seat.type("coal\nb\n3\n5100\n5120\n4950\n0,5%\n2\n\n")
        said(seat, desk, f"Stop {number}: waiting")
    seat.wait(lambda: 2 in mirror.stops)
    terms = StopTerms(StopKind.TAKE_AND_STOP, 3, 5100, 5120, 4950, Gap(50, True), Gap(2))
    assert mirror.stops[2].terms == replace(terms, until=UNTIL_CANCELLED)
    assert (mirror.stops[2].participant, mirror.stops[2].origin.phone) == (FIRM_X, "+7 900")
    seat.press("Ctrl+D")
    seat.type("S1\n\n")
    said(seat, desk, "Stop 1: cancelled")

    window = seat.open(MAKLER)
    register = seat.panel(window, "stops")
    seat.select(register, "2")
    seat.button(register, "Cancel the stop…")
    seat.dialog()
    seat.type("Keyed in error\n")
    seat.wait(lambda: window.mirror.stops[2].state is StopState.CANCELLED)
    log = seat.panel(window, "log")
    seat.wait(
        lambda: ("Cancellation of a stop", "No. 2 · Keyed in error") in cells(log, "Action", "Contents")
    )
