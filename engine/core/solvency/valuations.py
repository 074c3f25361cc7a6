"""The prices that cover is reckoned at, and holding everything anew when one of them moves."""

from collections.abc import Collection, Iterable
from fractions import Fraction

from msgspec.structs import replace

from engine.checks import admission, issuers, obligations
from engine.checks.obligations import Obliged
from engine.checks.reckoning import RATE_SCALE, Reckoning, rate_of, valuation_of
from engine.core.matching import uncovered
from engine.core.money import cover, deliveries, loans
from engine.core.prices import bands
from engine.core.state import State
from engine.core.state.notices import notify_each
from engine.protocol.accounts import HOME_CURRENCY, Contract, Delivery
from engine.protocol.amounts import MONEY_PRECISION, WHOLE, divide_half_up, divide_up, plain
from engine.protocol.base import MAX_PRICE
from engine.protocol.desk import NoticeKind
from engine.protocol.instrument import Instrument
from engine.protocol.solvency import Line, Valuation
from engine.protocol.terms import Listing, Phase, PriceKind, PriceRule
from engine.protocol.trading import Market, Order, Pledge

# No record can hold more. A lot that is worth so much cannot be ordered anyway.
_MOST = 2**61


def revalue(state: State) -> None:
    """Orders and trades give up what they held at the old valuations, and hold by the new.

    Most that are netted oblige the same at both. Only their risks are reckoned anew.
    """
    stale, changed = state.stale, take_changed(state)
    margined = {
        ticker: new for ticker, new in changed.items() if _is_margined(state, state.instruments[ticker])
    }
    orders = [(order, order.remaining) for ticker in margined for order in _moved_by(state, margined[ticker])]
    reckoning = Reckoning(state)
    reckoning.add(cover.held_by(state, orders), -1)
    for valuation in changed.values():
        state.emit(valuation)
    for obliged in (cover.held_by(state, orders), _lines_in(state, margined)):
        reckoning.add(obliged)
        deliveries.shake(state, obliged)
    for sale in _sales_in(state, margined):
        _hold_anew(state, reckoning, sale)
    cover.commit(state, reckoning)
    securities = (state.instruments[ticker] for ticker in stale)
    revalue_securities(state, {each.asset for each in securities if each.kind.is_security})


def revalue_securities(state: State, tickers: set[str]) -> None:
    """Wherever they are pledged, or offered as a pledge."""
    if tickers:
        orders = (
            state.orders[number] for repo in sorted(state.repos) for number in sorted(state.orders_in[repo])
        )
        for order in [order for order in orders if order.pledge and order.pledge.asset in tickers]:
            _pledge_anew(state, order)
        revalue_pledges(
            state, [contract for contract in state.contracts.values() if contract.pledge in tickers]
        )


def take_changed(state: State) -> dict[str, Valuation]:
    """Of the instruments that have gone stale, and of their other tickers. Nothing is recorded yet."""
    stale, state.stale = sorted(state.stale), set()
    fresh = (valuation for ticker in stale for valuation in _with_its_kin(state, state.instruments[ticker]))
    return {v.ticker: v for v in fresh if v != state.valuations.get(v.ticker)}


def revalue_pledges(state: State, contracts: Iterable[Contract]) -> None:
    for contract in contracts:
        if contract.pledge and (contract.number, True) in state.deliveries and not _redeems(state, contract):
            currency = state.instruments[contract.ticker].currency
            worth = unit_worth(state, contract.pledge, currency) or Fraction()
            margin = obligations.pledge_margin(contract, worth * contract.pledged)
            if margin > contract.margin:
                needed = plain(margin, MONEY_PRECISION)
                owners = contract.borrower.owner, contract.lender.owner
                figures = {"number": contract.number, "needed": needed, "asset": currency}
                notify_each(state, NoticeKind.PLEDGE_FELL, "", owners, contract.pledge, **figures)
            if margin != contract.margin:
                loans.restate(state, replace(contract, margin=margin))


def _redeems(state: State, repo: Contract) -> bool:
    """The borrower is the overdue issuer of its pledge, and a margin would hold the money that redeems it."""
    overdue = issuers.is_dishonoured(state, repo.pledge)
    return overdue and issuers.issuer_of(state, repo.pledge) == repo.borrower.owner


def unit_worth(state: State, asset: str, measure: str) -> Fraction | None:
    """What one unit of an asset is worth now in units of another. None if either has no price."""
    if issuers.is_dishonoured(state, asset):
        return None
    (worth, currency), (unit, other) = _in_money(state, asset), _in_money(state, measure)
    if currency != other:
        if not {currency, other} <= {HOME_CURRENCY, *state.rates}:
            return None
        worth *= Fraction(rate_of(state, currency), RATE_SCALE)
        unit *= Fraction(rate_of(state, other), RATE_SCALE)
    return worth / unit if worth and unit else None


def _is_margined(state: State, instrument: Instrument) -> bool:
    return cover.is_covered(state, instrument) and bool(
        instrument.future or instrument.settlement is not None
    )


def _moved_by(state: State, new: Valuation) -> list[Order]:
    """The active orders that may oblige something else at the new valuation."""
    instrument, old = state.instruments[new.ticker], valuation_of(state, new.ticker)
    orders = (state.orders[number] for number in sorted(state.orders_in[new.ticker]))
    return obligations.moved_by(instrument, old, new, orders)


def _lines_in(state: State, tickers: Collection[str]) -> Obliged:
    """An empty line beside each that is in those tickers, which has its risk reckoned anew."""
    risks = state.risks.values() if tickers else ()
    return (), [
        (risk.account, Line(line.ticker, line.day))
        for risk in risks
        for line in risk.lines
        if line.ticker in tickers
    ]


def _sales_in(state: State, tickers: Collection[str]) -> list[Delivery]:
    """Those that are not netted, and so hold money by themselves."""
    unsettled = state.deliveries.values() if tickers else ()
    return [each for each in unsettled if each.ticker in tickers and not (each.netted or each.returns)]


def _in_money(state: State, asset: str) -> tuple[Fraction, str]:
    """At its newest price of the day, current or set by decision, and otherwise at its mark."""
    first = state.instruments.get(asset)
    if first is None or not first.is_held:
        return Fraction(1), asset
    worths = []
    for listed in state.listings_of(first):
        current = state.prices.get((listed.ticker, PriceKind.CURRENT))
        trading = state.markets[listed.ticker].phase is not Phase.CLOSED
        decided = state.prices.get((listed.ticker, state.profile(listed).closing_kind))
        if decided and (decided.day, decided.rule) == (state.venue.day, PriceRule.DECISION):
            worths.append((decided.time + 1, listed.unit_cost(decided.price or 0)))
        if current and trading and (current.day, current.rule) == (state.venue.day, PriceRule.TEN_MINUTES):
            worths.append((current.time, listed.unit_cost(current.price or 0)))
        elif (valuation := state.valuations.get(listed.ticker)) and valuation.mark:
            worths.append((0, listed.unit_cost(valuation.mark)))
    return max(worths, key=lambda pair: pair[0], default=(0, Fraction()))[1], first.currency


def _with_its_kin(state: State, instrument: Instrument) -> list[Valuation]:
    """All tickers of one security share a mark: the price of whichever moved last."""
    kin = state.listings_of(instrument) if instrument.kind.is_security else [instrument]
    kin = [i for i in kin if i.listing is not Listing.DRAFT and not i.loan]
    known = [
        (each, state.valuations.get(each.ticker) or Valuation(each.ticker), *_own(state, each))
        for each in kin
    ]
    moved = [
        (each, price)
        for each, old, price, _, _ in known
        if price not in (0, old.price) and each.ticker in state.valuations
    ]
    # A ticker that has only just been listed moves nothing, but may be the first to have a price.
    standing = [(each, old.mark) for each, old, *_ in known] + [(each, price) for each, _, price, *_ in known]
    source, mark = next((pair for pair in moved + standing if pair[1]), (instrument, 0))
    return [
        _valued(each, market, price, newer, divide_half_up(mark * 10**each.precision, 10**source.precision))
        for each, _, price, newer, market in known
    ]


def _own(state: State, instrument: Instrument) -> tuple[int, int, Market]:
    """Its price, a newer one that the band has yet to follow, and the market with its usual band."""
    market, fixed = state.markets[instrument.ticker], state.profile(instrument).closing_kind
    if rate := bands.reference_price(state, instrument):
        # A special session's band is its limit rates, which are no measure of risk.
        return rate, 0, bands.recentred(market, instrument, None)
    close = state.prices.get((instrument.ticker, fixed))
    if instrument.future:
        return market.base or 0, (close and market.decided and close.price) or 0, market
    newer = (close and close.day == state.venue.day and close.price) or 0
    if newer and market.phase is Phase.CLOSED:
        return newer, 0, bands.recentred(market, instrument, newer)
    return market.base or 0, newer, market


def _valued(instrument: Instrument, market: Market, price: int, newer: int, mark: int) -> Valuation:
    """It may move by the margin, and at least to the band's edge."""
    margin, sell_margin = instrument.margin, instrument.sell_margin or instrument.margin
    mark = min(mark, MAX_PRICE)
    value = fall = rise = 0
    if mark:
        value = instrument.lot_cost(mark)
        levels = [instrument.lot_cost(each) for each in (mark, newer or mark)]
        low = min(
            instrument.lot_cost(market.low or mark), *(x - divide_up(x * margin, WHOLE) for x in levels)
        )
        high = max(
            instrument.lot_cost(market.high or mark), *(x + divide_up(x * sell_margin, WHOLE) for x in levels)
        )
        value, fall, rise = (min(each, _MOST) for each in (value, value - low, high - value))
    return Valuation(instrument.ticker, price, mark, value, fall, rise, margin, sell_margin)


def _hold_anew(state: State, reckoning: Reckoning, sale: Delivery) -> None:
    holds = obligations.holds_of_sale(state.instruments[sale.ticker], state.valuations[sale.ticker], sale)
    reckoning.add(obligations.of_delivery(sale), -1)
    obliged = obligations.of_delivery(sale if holds == sale.holds else state.emit(replace(sale, holds=holds)))
    reckoning.add(obliged)
    deliveries.shake(state, obliged)


def _pledge_anew(state: State, order: Order) -> None:
    """SPVB 5.1.4(6): an order pledges as many securities as its sum takes at today's price."""
    repo = state.instruments[order.ticker]
    if order.pledge and repo.loan:
        pledge = Pledge(order.pledge.asset, admission.pledge_worth(state, repo.loan, order.pledge.asset))
        if not pledge.worth:
            uncovered.annul_order(state, order, "")
        elif pledge != order.pledge:
            cover.release(state, repo, order)
            cover.reserve(state, repo, state.emit(replace(order, pledge=pledge)))
            state.shaken.add((order.account, pledge.asset))
