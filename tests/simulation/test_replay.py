import random
from decimal import Decimal

import pyorderbook
import pytest

from engine.imports.flow import FlowAction, Step, read_flow
from engine.protocol.terms import Condition, Side
from engine.server.profiles import BUILT_IN, read_profiles
from engine.simulation.replay import FlowTrade, Replay
from tests.support.live import birzha, shared_file
from tests.support.naive_book import naive_trades

HEADER = "action,id,side,price,quantity,condition,owner,visible\n"


def random_flow(seed, conditions, owners):
    chance, steps = random.Random(seed), []
    for row in range(2000):
        if row and chance.random() < 0.35:
            steps.append(Step(row, FlowAction.CANCEL, str(chance.randrange(max(0, row - 60), row))))
        else:
            terms = chance.choice(list(Side)), Decimal(chance.randint(1990, 2010)) / 20, chance.randint(1, 20)
            steps.append(
                Step(
                    row, FlowAction.ORDER, str(row), *terms, chance.choice(conditions), chance.choice(owners)
                )
            )
    return steps


def our_trades(steps, rulebook):
    results = Replay(steps, read_profiles()[rulebook], Decimal("0.05"))
    return [tuple(result) for result in results if isinstance(result, FlowTrade)]


def replay(tmp_path, rows, *options, rulebook="spb"):
    (tmp_path / "flow.csv").write_text(HEADER + rows, encoding="utf-8")
    return birzha("replay", tmp_path / "flow.csv", "--rulebook", rulebook, *(options or ("--tick", "0.01")))


@pytest.mark.rule("SPIMEX 9.16", "SPB 11.10")
@pytest.mark.parametrize("rulebook", ["spimex", "spb"])
@pytest.mark.parametrize("seed", range(5))
def test_random_flows_trade_as_in_a_naive_book(seed, rulebook):
    steps = random_flow(seed, [Condition.QUEUE] * 5 + list(Condition), ["", "", "", "A", "B", "buy"])
    expected = naive_trades(steps, rulebook)
    assert len(expected) > 300
    assert our_trades(steps, rulebook) == expected


@pytest.mark.rule("SPB 11.10")
@pytest.mark.parametrize("seed", range(5))
def test_random_flows_trade_as_in_pyorderbook(seed):
    steps = random_flow(seed, [Condition.QUEUE], [""])
    book, orders, names, expected = pyorderbook.Book(), {}, {}, []
    for step in steps:
        if step.action is FlowAction.CANCEL:
            if step.id in orders and orders[step.id].quantity:
                book.cancel(orders.pop(step.id))
            continue
        make = pyorderbook.bid if step.side is Side.BUY else pyorderbook.ask
        order = orders[step.id] = make("X", step.price, step.quantity)
        names[order.id] = step.id
        for trade in book.match(order).trades:
            ids = step.id, names[trade.standing_order_id]
            expected.append(
                (*(ids if step.side is Side.BUY else ids[::-1]), trade.fill_price, trade.fill_quantity)
            )
    assert len(expected) > 300
    assert our_trades(steps, "spb") == expected


@pytest.mark.rule("SPB 11.10")
def test_a_real_moscow_exchange_day_gives_the_exchanges_trades():
    flow = shared_file("moex-sngr-2018-10-05.flow.csv")
    expected = shared_file("moex-sngr-2018-10-05.trades.csv").read_text().splitlines()
    run = birzha("replay", flow, "--rulebook", "spb", "--tick", "1")
    assert (run.returncode, run.stderr, len(expected)) == (0, "", 276)
    assert run.stdout.splitlines() == expected
    day = Replay(read_flow(flow).steps, read_profiles()["spb"], Decimal(1))
    assert (len(list(day)), len(day.exchange.state.orders)) == (275, 128)


@pytest.mark.rule("MOEX 1.16.3.5")
@pytest.mark.parametrize(("share", "trades"), [("601825", 5370), ("605580", 16_996)])
def test_a_real_shanghai_day_with_its_auctions_gives_the_exchanges_trades(share, trades):
    flow = shared_file(f"sse-{share}-2023-07-11.flow.csv")
    expected = shared_file(f"sse-{share}-2023-07-11.trades.csv").read_text().splitlines()
    run = birzha("replay", flow, "--rulebook", "moex", "--tick", "0.01")
    assert (run.returncode, run.stderr, len(expected) - 1) == (0, "", trades)
    assert run.stdout.splitlines() == expected


def test_refusals_go_to_standard_error_and_the_run_goes_on(tmp_path):
    rows = [
        ('order,"a,1",S,100.5,5,,X,', None),
        ("order,b,B,100.505,1,,,", "not a multiple of the tick 0.01"),
        ("order,b,B,101,1,,,", "already used"),
        ("order,c,B,,1,,,", "limit orders only (SPB 8.4)"),
        ("order,d,B,101,0,,,", "quantity"),
        (f"order,e,B,101,{10**30},,,", "quantity"),
        ("order,f,B,101,5,,,2", "limit orders only"),
        ("order,g,B,101,1,,X,", "same person (SPB 9.11)"),
        ("cancel,nobody,,,,,,", "Order nobody is not among the active"),
        ("call,,,,,,,", "no call auction"),
        ("uncross,,,,,,,", "no call auction"),
        ("order,я,B,101,2,IOC,,", None),
    ]
    run = replay(tmp_path, "\n".join(row for row, _ in rows))
    assert (run.returncode, run.stdout) == (0, 'buy_id,sell_id,price,quantity\nя,"a,1",100.50,2\n')
    expected = [(number, cause) for number, (_, cause) in enumerate(rows, start=2) if cause]
    for line, (number, cause) in zip(run.stderr.splitlines(), expected, strict=True):
        assert line.startswith(f"row {number}: ")
        assert cause in line


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("order,a,S,1,1\norder,b,B,1,1\norder,c,X,1,1", (), "row 4, column “side”: “X” is none of: b, s"),
        ('order,a,B,100,"1,000"', (), "row 2, column “quantity”: “1,000” could mean 1000 or 1"),
        ("", ("--tick", "0"), "--tick must be above zero"),
        ("", ("--tick", "1", "--reference", "abc"), "--reference: “abc” is not a number"),
    ],
)
def test_what_cannot_be_read_exits_2_with_its_cause_and_no_output(tmp_path, rows, options, message):
    run = replay(tmp_path, rows, *options)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
    assert "Traceback" not in run.stderr


def test_an_exchange_can_copy_a_profile_and_change_it(tmp_path):
    own, text = tmp_path / "own.toml", (BUILT_IN / "spb.toml").read_text()
    own.write_text(text.replace('"resting"', '"seller"'))
    assert replay(tmp_path, "order,a,B,51,1\norder,b,S,50,1", rulebook=own).stdout.endswith("a,b,50.00,1\n")
    own.write_text(text.replace("depth_levels", "depth_level"))
    assert "no setting called 'depth_level'" in replay(tmp_path, "", rulebook=own).stderr
    assert "choose moex, spb, spimex, spvb" in replay(tmp_path, "", rulebook="nyse").stderr


def flow_with_calls(tmp_path, rulebook, *rows, reference="100"):
    (tmp_path / "flow.csv").write_text(
        "\n".join(["action,id,side,price,quantity,condition,owner,visible", *rows])
    )
    options = ["--reference", reference] if reference else []
    return birzha("replay", tmp_path / "flow.csv", "--rulebook", rulebook, "--tick", "1", *options)


@pytest.mark.rule("SPVB 5.1.3(6)", "MOEX 1.16.3.5")
@pytest.mark.parametrize(
    ("rulebook", "trades"), [("spvb", ["a,c,100,30"]), ("moex", ["a,c,102,30"]), ("spb", ["a,c,102,30"])]
)
def test_call_and_uncross(tmp_path, rulebook, trades):
    orders = ["order,a,B,102,30", "order,b,B,100,20", "order,c,S,99,30", "order,d,S,102,10"]
    run = flow_with_calls(
        tmp_path, rulebook, "call", *orders, "uncross", "uncross", "call", "order,e,B,101,1"
    )
    assert (run.returncode, run.stdout.splitlines()[1:]) == (0, trades)
    assert len(run.stderr.splitlines()) == (4 if rulebook == "spb" else 1)


@pytest.mark.rule("SPVB 5.1.2(5)")
def test_spvb_needs_its_reference_and_rounds_it_to_the_tick(tmp_path):
    rows = "order,a,B,,5", "order,b,S,,5"
    assert flow_with_calls(tmp_path, "spvb", *rows, reference="100.5").stdout.splitlines()[1:] == [
        "a,b,101,5"
    ]
    run = flow_with_calls(tmp_path, "spvb", *rows, reference="")
    assert (run.returncode, "needs --reference" in run.stderr) == (2, True)


@pytest.mark.rule("MOEX 1.9.10", "MOEX 1.13.2.5")
def test_moex_icebergs_and_the_rejected_rest_of_a_self_trade(tmp_path):
    run = flow_with_calls(
        tmp_path, "moex", "order,a,S,50,20,,,10", "order,b,S,50,5,,x", "order,c,B,,22,,x", reference=""
    )
    assert (run.stdout.splitlines()[1:], "12 of its lots" in run.stderr) == (["c,a,50,10"], True)
