import random

import pytest

from engine.core.state.book import BookSide
from engine.protocol.terms import Side


@pytest.mark.rule("SPVB 5.1.2(6)")
@pytest.mark.parametrize("side", Side)
def test_a_queue_that_wanders_over_thousands_of_prices_is_a_sorted_list(side):
    chance, book, plain = random.Random(1), BookSide(side), {}
    for number in range(4000):
        price = None if chance.random() < 0.02 else number + chance.randint(1, 5)
        plain[number] = price, chance.randint(1, 9)
        book.put(number, *plain[number])
        if len(plain) > 20:
            gone = chance.choice(list(plain))
            book.remove(gone, plain.pop(gone)[0])
        best_first = -1 if side is Side.BUY else 1
        queue = sorted(plain, key=lambda n: (plain[n][0] is not None, best_first * (plain[n][0] or 0), n))
        assert list(book.parts(None)) == [(n, plain[n][1]) for n in queue]
    prices = dict.fromkeys(plain[n][0] for n in queue)
    totals = {price: sum(lots for at, lots in plain.values() if at == price) for price in prices}
    assert book.totals() == totals
    assert book.levels() == tuple(level for level in totals.items() if level[0])
