"""The public pictures of a market: its quote, its depth, and where a user's own orders stand in it."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from msgspec.structs import replace

from engine.checks import allocation
from engine.core.auctions import calls
from engine.core.state import State
from engine.protocol.base import MAX_LIST
from engine.protocol.directory import User
from engine.protocol.messages import AnyRecord, encoded_once
from engine.protocol.quotes import Depth, Places, Quote
from engine.protocol.tenders import Tender, TenderDepth
from engine.protocol.terms import Side

PLACES_OF_A_SIDE = 500
# (order, orders ahead, lots ahead)
_Place = tuple[int, int, int]


def quote(state: State, ticker: str) -> Quote:
    totals = replace(state.totals(ticker), open_interest=state.open_interest[ticker])
    if state.markets[ticker].call:
        _, price, lots = calls.indicative(state, ticker)
        return replace(totals, indicative=price, indicative_lots=lots)
    book = state.books[ticker]
    bid, bid_lots = (book[Side.BUY].levels(1) or ((None, 0),))[0]
    ask, ask_lots = (book[Side.SELL].levels(1) or ((None, 0),))[0]
    return replace(totals, bid=bid, bid_lots=bid_lots, ask=ask, ask_lots=ask_lots)


def depth(state: State, ticker: str) -> Depth:
    """SPVB 5.1.3(5): in a call, nobody's orders are shown."""
    if state.markets[ticker].call:
        return Depth(ticker)
    book, most = state.books[ticker], state.profile(state.instruments[ticker]).depth_levels or None
    bids, asks = book[Side.BUY], book[Side.SELL]
    return Depth(ticker, bids.levels(most), asks.levels(most), bids.market_lots, asks.market_lots)


def tender_depths(state: State, numbers: Iterable[int]) -> list[tuple[Tender, TenderDepth]]:
    """Of those that are open and running (SPVB 5.1.1(5))."""
    found = []
    for tender in filter(None, map(state.tenders.get, numbers)):
        if tender.terms.open and not tender.stage.is_over:
            bids = state.bids[tender.number].values()
            levels, budgets = allocation.levels(tender.terms, bids), sum(bid.budget or 0 for bid in bids)
            found.append((tender, TenderDepth(tender.number, tuple(levels[:MAX_LIST]), min(budgets, 2**62))))
    return found


def books(state: State, ticker: str, viewers: list[User]) -> list[tuple[AnyRecord, AnyRecord]]:
    """For each viewer: the depth, which is encoded once for all, and the places of his orders in it."""
    shown = depth(state, ticker)
    places = _places(state, shown, {viewer.participant for viewer in viewers})
    shared, no_places = encoded_once(shown), encoded_once(Places(ticker))

    def own(viewer: User) -> Places:
        owners = places[viewer.participant].items()
        return Places(ticker, tuple(chain(*(each for client, each in owners if viewer.acts_for(client)))))

    return [(shared, own(viewer) if viewer.participant in places else no_places) for viewer in viewers]


def _places(state: State, shown: Depth, firms: set[str]) -> dict[str, dict[str, list[_Place]]]:
    """At the best prices shown, by participant and then by client."""
    book, levels = state.books[shown.ticker], {Side.BUY: shown.bids, Side.SELL: shown.asks}
    known: dict[Side, dict[int, _Place]] = {}
    found: defaultdict[str, dict[str, list[_Place]]] = defaultdict(dict)
    for (owner, side), numbers in book.owned.items():
        firm, client = (state.clients[owner].participant, owner) if owner in state.clients else (owner, "")
        if numbers and firm in firms:
            if side not in known:
                known[side] = book[side].places((price for price, _ in levels[side]), PLACES_OF_A_SIDE)
            if own := known[side].keys() & numbers:
                found[firm].setdefault(client, []).extend(map(known[side].__getitem__, own))
    return found
