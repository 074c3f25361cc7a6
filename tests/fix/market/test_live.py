from datetime import timedelta

from engine.protocol.control import SetPhase
from engine.protocol.terms import PhaseAction
from tests.fix.market.bench import EVERY_KIND, Screen, request
from tests.support.floor import MAKLER, START, X_OBSERVER, Y, Z


def test_a_subscription_outlives_the_engine_and_the_day(engine, gateway):
    seller, buyer = engine.client(Y), engine.client(Z)
    broker, screen = gateway.broker(X_OBSERVER, "-DC"), Screen()

    def watch(kind):
        for message in broker.until(kind):
            if message[35] in ("W", "X"):
                screen.take(message[35], message.fields)

    seller.sell("COAL", 5, 5010)
    broker.send("V", request("a", ["COAL"], EVERY_KIND))
    watch("W")
    assert screen.side("1", "COAL") == [(5010, 5)]
    buyer.buy("COAL", 2, 5010)
    while screen.side("1", "COAL") != [(5010, 3)] or not screen.tape["COAL"]:
        watch("X")
    assert screen.tape["COAL"] == {1: (5010, 2)}

    engine.kill()
    watch("h")
    broker.send("V", request("b", ["COAL"]))
    assert broker.expect("Y")[262] == "b"
    broker.send("x", {320: "q", 559: 4})
    assert broker.expect("y")[560] == "4"
    engine.start(START + timedelta(minutes=5))
    watch("W")
    assert (screen.side("1", "COAL"), screen.figure("2", "COAL")) == ([(5010, 3)], ("5010", "2", None))

    engine.stop()
    engine.start(START + timedelta(days=1))
    watch("W")
    assert (screen.side("1", "COAL"), screen.figure("B", "COAL")) == ([], (None, "0", None))
    engine.client(MAKLER).request(SetPhase(PhaseAction.OPEN, "Открытие"))
    engine.client(Z).buy("COAL", 1, 5000)
    while screen.side("0", "COAL") != [(5000, 1)]:
        watch("X")
