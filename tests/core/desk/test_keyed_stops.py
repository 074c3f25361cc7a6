"""A stop keyed by the operator passes the checks of an order, and cannot get round four eyes."""

from engine.protocol.commands import AmendOrder, ApproveDraft, CorrectOrder, PlaceOrder, SaveDraft
from engine.protocol.control import Telephonogram
from engine.protocol.setup import SaveVenue
from engine.protocol.stops import AmendStop, CancelStop, Gap, PlaceStop, StopKind, StopTerms
from engine.protocol.terms import CancelProcedure
from tests.support.floor import ADMIN, BUY, FIRM_X, MAKLER, NOW, OPERATOR, SELL, X, Y, Z, paper


def stop_limit(lots=10):
    return StopTerms(StopKind.STOP_LIMIT, lots, stop=5000, price=5000)


def keyed(terms, instruction):
    return PlaceStop("COAL", BUY, terms, participant=FIRM_X, instruction=instruction)


def test_a_paper_counts_once_whatever_it_was_for(floor):
    floor.send(OPERATOR, keyed(stop_limit(), paper("1")))
    order = PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper("1"))
    for again in (order, keyed(stop_limit(), paper("№ 1")), CancelStop(1, FIRM_X, paper("1"))):
        assert floor.refusal(OPERATOR, again).reason == "document_repeated"
    floor.send(
        OPERATOR, SaveDraft(PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper("2")))
    )
    assert floor.refusal(OPERATOR, keyed(stop_limit(), paper("2"))).reason == "document_in_tray"
    assert floor.refusal(OPERATOR, keyed(stop_limit(), None)).reason == "instruction_required"


def test_a_repeated_paper_is_told_whether_it_was_for_an_order_or_a_stop(floor):
    floor.send(OPERATOR, keyed(stop_limit(), paper("1")))
    floor.send(OPERATOR, PlaceOrder("COAL", BUY, 4900, 1, participant=FIRM_X, instruction=paper("2")))
    floor.send(OPERATOR, CancelStop(1, FIRM_X, paper("3")))
    told = [str(floor.refusal(OPERATOR, keyed(stop_limit(), paper(document)))) for document in "123"]
    assert [each.partition(", ")[2] for each in told] == ["for stop 1", "for order 1", "for stop 1"]


def test_a_stop_above_the_four_eyes_value_is_refused(floor):
    # 10 lots of one tonne at 5,000 roubles.
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=50_000_00))
    floor.send(OPERATOR, keyed(stop_limit(10), paper("1")))
    floor.send(X, PlaceOrder("COAL", SELL, 5100, 11))
    for large in (
        keyed(stop_limit(11), paper("2")),
        AmendStop(1, stop_limit(11), participant=FIRM_X, instruction=paper("2")),
        keyed(StopTerms(StopKind.STOP_LIMIT, 0, stop=5000, price=5000, after=1), paper("2")),
        keyed(StopTerms(StopKind.STANDING, 11, price=5000), paper("2")),
        keyed(StopTerms(StopKind.TAKE_PROFIT, 11, take=5000, spread=Gap()), paper("2")),
    ):
        assert floor.refusal(OPERATOR, large).reason == "stop_needs_four_eyes"
    floor.send(X, PlaceStop("COAL", BUY, stop_limit(11)))


def test_a_linked_stop_does_not_grow_past_four_eyes_by_an_amendment_of_its_order(floor):
    floor.send(ADMIN, SaveVenue("Биржа", four_eyes_above=55_000_00))
    floor.send(OPERATOR, keyed(StopTerms(StopKind.LINKED, 10, stop=5000, price=5000, limit=4550), paper("1")))
    floor.send(OPERATOR, AmendOrder(1, 4550, 11, participant=FIRM_X, instruction=paper("2")))
    # 12 lots are 54,600 roubles at the order's price, and 60,000 at the stop's.
    (draft,) = floor.send(OPERATOR, AmendOrder(2, 4550, 12, participant=FIRM_X, instruction=paper("3")))
    assert (draft.state, floor.state.stops[1].lots) == ("needs_approval", 11)
    floor.send(MAKLER, ApproveDraft(draft.number))
    assert floor.state.stops[1].lots == 12


def test_its_order_shows_the_paper_and_is_not_the_operators_to_correct(floor):
    floor.send(OPERATOR, keyed(stop_limit(), paper("1")))
    floor.send(Y, PlaceOrder("COAL", SELL, 5000, 1))
    floor.send(Z, PlaceOrder("COAL", BUY, 5000, 1))
    (order,) = floor.state.orders.values()
    assert (order.stop, order.operator, order.origin.document, order.trader) == (1, OPERATOR, "1", X)
    assert floor.refusal(OPERATOR, CorrectOrder(order.number, "A slip")).reason == "not_keyed"


def test_the_makler_cancels_a_stop_only_with_a_reason(floor):
    floor.send(X, PlaceStop("COAL", BUY, stop_limit()))
    assert floor.refusal(MAKLER, CancelStop(1)).reason == "required"
    assert not floor.send(MAKLER, CancelStop(1, reason="A slip"))[0].state.is_open


def test_a_telephonogram_that_cancels_all_takes_stops(floor):
    floor.send(X, PlaceStop("COAL", BUY, stop_limit()))
    asked = Telephonogram(CancelProcedure.WHOLE, X, "Иксов Пётр", "1", NOW, "Просьба", cancel_all=True)
    ended = floor.send(MAKLER, asked, secret_matched=True)
    assert [(stop.number, stop.state) for stop in ended] == [(1, "cancelled")]
