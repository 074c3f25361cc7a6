"""A call auction's price by trying every candidate, apart from the engine's code."""

from decimal import ROUND_HALF_UP, Decimal


def naive_price(bids, asks, method, reference, sums=()):
    """(price, lots) for orders given as (limit price or None, lots), and for buys by sums of money."""
    rows = []
    for price in sorted({limit for limit, _ in bids + asks if limit}):
        demand = sum(lots for limit, lots in bids if limit is None or limit >= price)
        demand += sum(money // price for money in sums)
        supply = sum(lots for limit, lots in asks if limit is None or limit <= price)
        rows.append((price, min(demand, supply), demand - supply))
    most = max((lots for _, lots, _ in rows), default=0)
    if not most:
        return None, 0
    rows = [row for row in rows if row[1] == most]
    if method == "mean":
        return int((Decimal(rows[0][0] + rows[-1][0]) / 2).quantize(1, ROUND_HALF_UP)), most
    if method == "moex":
        least = min(abs(surplus) for _, _, surplus in rows)
        rows = [row for row in rows if abs(row[2]) == least]
        if all(surplus < 0 for _, _, surplus in rows):
            return rows[0][0], most
        if all(surplus > 0 for _, _, surplus in rows):
            return rows[-1][0], most
    return min((price for price, _, _ in rows), key=lambda price: (abs(price - reference), -price)), most
