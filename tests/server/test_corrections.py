"""Corrections and drafts through a real engine: who is shown what, the extract, and a restart."""

from datetime import timedelta

import msgspec

from engine.protocol.archive import Form, GetStory, PreviewReport, Report, SearchRegister
from engine.protocol.commands import (
    CancelAll,
    CancelOrder,
    CorrectOrder,
    DecideCorrection,
    PlaceOrder,
    SaveDraft,
)
from engine.protocol.desk import Correction, Notice, document_claim
from engine.protocol.queries import DayHistory, FindClaims, SearchLog
from engine.protocol.terms import DraftState
from engine.store.verify import verify
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, OPERATOR, START, X, Y, Z, paper
from tests.support.live import register


def written(document, price=5000, participant=FIRM_X, signatory=X):
    return PlaceOrder("COAL", BUY, price, 5, participant=participant, instruction=paper(document, signatory))


def sheet(client, form=Form.ORDERS):
    (found,) = client.request(PreviewReport(Report(form)))
    return [cells for kind, cells in found.rows if kind == "row"]


def test_corrections_outlive_a_crash_and_each_party_is_shown_its_own_side(engine):
    operator, x = engine.client(OPERATOR), engine.client(X)
    engine.client(Z).sell("COAL", 2, 5000)
    operator.request(written("№ 310"))
    assert len(sheet(x)[0]) == 14
    operator.request(CorrectOrder(2, "Это заявка Игрека", written("", 4900, FIRM_Y, Y)))
    operator.request(CancelOrder(x.buy("COAL", 1, 4800).number, FIRM_X, paper("311")))
    operator.request(SaveDraft(msgspec.structs.replace(written("312"), ticker="WAGON")))
    engine.kill()
    engine.start()

    operator, makler, x, y = map(engine.client, (OPERATOR, MAKLER, X, Y))
    (withdrawn,) = x.request(CancelAll("WAGON"))
    assert (type(withdrawn), withdrawn.figures["count"]) == (Notice, "1")
    assert operator.request(SearchLog("312"))[-1].draft_state is DraftState.WITHDRAWN
    operator.request(CorrectOrder(4, "Не та заявка", cancellation=True))
    assert makler.mirror.corrections[1].is_open
    assert [r.number for r in makler.request(GetStory(3)) if isinstance(r, Correction)] == [1]
    assert [(row[1], row[7], row[-1]) for row in sheet(x)] == [
        ("2", "X", "ошибка оператора"),
        ("4", "X", "снята по ошибке, восстановлена под номером 5 (Не та заявка)"),
        ("5", "", "взамен заявки 4 (Не та заявка)"),
    ]
    assert [(row[1], row[-1]) for row in sheet(y)] == [("3", "введена заново")]
    for client, other in ((x, FIRM_Y), (y, FIRM_X), (engine.client(ADMIN), "Игрека")):
        text = msgspec.json.encode(
            [client.request(DayHistory()), client.request(SearchRegister("orders"))]
        ).decode()
        assert (other in text, "Игрека" in text, client.mirror.corrections) == (False, False, {})

    asked = (document_claim("N310"),)
    assert operator.request(FindClaims(asked, FIRM_X)) == ()
    assert [(c.name, c.number) for c in operator.request(FindClaims(asked, FIRM_Y))] == [(asked[0], 3)]
    operator.link.submit(written("313", 5005)).result(60)
    assert sheet(x, Form.REFUSED)[0][-1].endswith("(СПбМТСБ прил. 13)")
    rows = register(engine.folder.path, 'SELECT "order", cancellation, replacement, trades FROM corrections')
    assert rows == [(2, 0, 3, 1), (4, 1, 5, 0)]
    verify(engine.folder.database)


def test_a_mistake_found_on_a_later_day_can_only_be_put_before_the_makler(engine):
    engine.client(Z).sell("COAL", 2, 5000)
    for document in "12":
        engine.client(OPERATOR).request(written(document))
    engine.stop()
    engine.start(START + timedelta(days=2))
    operator, makler = engine.client(OPERATOR), engine.client(MAKLER)

    def refusal(*terms):
        return operator.link.submit(CorrectOrder(*terms)).result(60).refusal.reason

    assert refusal(1, "Не наша") == "not_keyed"
    assert refusal(3, "Не торговалась") == refusal(2, "Цена", written("", 4900)) == "overtaken"
    made, _ = operator.request(CorrectOrder(2, "Не та цена"))
    assert refusal(2, "Ещё раз") == "already_corrected"
    (decided,) = makler.request(DecideCorrection(made.number, "Ошибка Биржи", annul=True))
    assert [(trade.lots, trade.annulled) for trade in decided.trades] == [(2, True)]
