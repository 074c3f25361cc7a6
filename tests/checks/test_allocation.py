"""Properties of allocation over seeded random bid books."""

import math
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from engine.checks.allocation import allocate
from engine.protocol.instrument import Bond, Instrument
from engine.protocol.tenders import Bid, TenderTerms
from engine.protocol.terms import TenderKind
from tests.support.floor import TODAY

BONDS = Instrument("B", "", "", 2, 1, bond=Bond(1000_00))
books = st.lists(st.tuples(st.integers(99_00, 99_05), st.integers(1, 60)), max_size=25)
sums = st.lists(st.integers(1, 90_000_00), max_size=6)


def bids_of(book, budgets=()):
    priced = [Bid(n, 0, 1, "", "", price, lots) for n, (price, lots) in enumerate(book)]
    return priced + [Bid(100 + n, 0, 1, "", "", None, 0, budget) for n, budget in enumerate(budgets)]


def won(terms, bids, cutoff):
    return Counter(
        {award.number: award.lots for award in allocate(terms, BONDS, bids, cutoff, terms.lots).awards}
    )


@pytest.mark.rule("SPVB 5.1.1(12)", "SPVB 5.1.1(15)", "SPVB 5.3.1(15)")
@given(books, st.sampled_from(TenderKind), st.integers(99_00, 99_05), st.integers(1, 600))
def test_competitive_bids(book, kind, cutoff, offered):
    bids = bids_of(book)
    got = won(TenderTerms(kind, "B", TODAY, offered), bids, cutoff)
    sign = 1 if kind in ("placement", "repo", "deposit", "rising") else -1
    eligible = [bid for bid in bids if sign * bid.price >= sign * cutoff]
    assert got.total() == min(offered, sum(bid.lots for bid in eligible))
    assert got.keys() <= {bid.number for bid in eligible}
    for bid in eligible:
        level = [other for other in eligible if other.price == bid.price]
        exact = Fraction(
            sum(got[other.number] for other in level) * bid.lots, sum(other.lots for other in level)
        )
        assert got[bid.number] <= bid.lots
        assert abs(got[bid.number] - exact) < 1
        if any(got[other.number] for other in eligible if sign * other.price < sign * bid.price):
            assert got[bid.number] == bid.lots


@given(books.filter(bool), st.integers(1, 600), st.integers(1, 5), st.booleans())
def test_bettering_a_bid_never_wins_it_less(book, offered, step, by_time):
    terms, bids = TenderTerms(TenderKind.PLACEMENT, "B", TODAY, offered, by_time=by_time), bids_of(book)
    bettered = [*bids[:-1], replace(bids[-1], price=bids[-1].price + step)]
    assert won(terms, bettered, 99_02)[bids[-1].number] >= won(terms, bids, 99_02)[bids[-1].number]


@pytest.mark.rule("SPVB 5.1.1(16)", "SPVB 5.1.1(17)")
@given(books, sums, st.integers(1, 900))
def test_non_competitive_bids_come_last_and_keep_within_their_sums(book, budgets, offered):
    terms = TenderTerms(TenderKind.PLACEMENT, "B", TODAY, offered)
    alone, got = won(terms, bids_of(book), 99_02), won(terms, bids_of(book, budgets), 99_02)
    assert {number: lots for number, lots in got.items() if number < 100} == alone
    if not alone:
        assert not got
        return
    average = math.floor(
        Fraction(sum(book[n][0] * lots for n, lots in alone.items()), alone.total()) + Fraction(1, 2)
    )
    affordable = [budget // (average * 10) for budget in budgets]
    assert all(got[100 + n] <= most for n, most in enumerate(affordable))
    assert got.total() == min(offered, alone.total() + sum(affordable))
