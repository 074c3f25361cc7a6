"""The rules of continuous trading written as plainly as possible, apart from the engine's code."""


def naive_trades(steps, rulebook):
    """(buy id, sell id, price, lots) for a flow, by sorting one list for every order."""
    resting, trades = [], []
    for step in steps:
        if step.action == "cancel":
            resting = [order for order in resting if order["id"] != step.id]
            continue
        if step.condition == "ioc" and rulebook == "spimex":
            continue
        buying = step.side == "buy"
        opposite = [order for order in resting if order["side"] != step.side]
        crossing = [o for o in opposite if (o["price"] <= step.price if buying else o["price"] >= step.price)]
        crossing.sort(key=lambda order: order["price"] if buying else -order["price"])
        left, meetings = step.quantity, []
        for order in crossing:
            if left:
                meetings.append((order, min(left, order["lots"])))
                left -= meetings[-1][1]
        meets_own = step.owner and any(order["owner"] == step.owner for order, _ in meetings)
        if meets_own or (step.condition == "fok" and left):
            continue
        for order, lots in meetings:
            price = step.price if rulebook == "spimex" and not buying else order["price"]
            trades.append(
                (step.id, order["id"], price, lots) if buying else (order["id"], step.id, price, lots)
            )
            order["lots"] -= lots
        resting = [order for order in resting if order["lots"]]
        if left and step.condition == "queue":
            resting.append(
                {"id": step.id, "side": step.side, "price": step.price, "lots": left, "owner": step.owner}
            )
    return trades
