"""When official prices are fixed, and what is carried over (SPVB App. 1; SPIMEX 10; SPB App. 1).

Addressed, repo, forced and annulled trades never count: `State.trades_of` leaves them out.
"""

from collections.abc import Iterable
from contextlib import suppress

from msgspec.structs import replace

from engine.checks import admission, limits
from engine.checks.reckoning import rate_of
from engine.core.money import cover
from engine.core.prices import formulas, less_liquid, tallies
from engine.core.prices.formulas import WINDOW, Fixing, known
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.amounts import plain
from engine.protocol.clock import next_minute
from engine.protocol.control import SetPrice
from engine.protocol.day import Basis, Price
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import MAIN_PRICE, Phase, PriceKind, PriceRule, Session, Side
from engine.protocol.trading import Trade

_BEST_ORDERS = "bid", "ask"
_BY_TRADES = PriceRule.DAY_AVERAGE, PriceRule.AUCTION, PriceRule.LAST_CURRENT, PriceRule.LAST_TRADE


def last_close(state: State, ticker: str) -> int | None:
    """The price that the last day or session ended on; before any, the base of the band."""
    fixed = state.prices.get((ticker, state.profile(state.instruments[ticker]).closing_kind))
    tally = None if state.instruments[ticker].future else state.tallies.get(ticker)
    if fixed and fixed.day < state.venue.day and tally and tally.previous:
        # The same price, unless a trade that made it has been annulled since.
        return tally.previous
    return (fixed and fixed.price) or state.markets[ticker].base


def last_marked(state: State, ticker: str) -> int:
    """A future's price at its last clearing; before any, the base of the band."""
    market = state.markets[ticker]
    return market.marked or state.instruments[ticker].on_tick(market.base or 0)


def current_price(state: State, ticker: str) -> int | None:
    fixed = _today(state, ticker, PriceKind.CURRENT)
    return (fixed and fixed.price) or last_close(state, ticker)


def is_first_day(state: State, ticker: str) -> bool:
    return not tallies.of(state, ticker).day


def each_minute(state: State, ticker: str) -> None:
    if _method(state, ticker) == "spvb":
        _fix_current(state, ticker, state.time)
        opened = state.markets[ticker].opened
        if opened and not _today(state, ticker, PriceKind.OPENING):
            _fix_opening(state, ticker, final=state.time >= opened + WINDOW)


def at_close(state: State, ticker: str) -> None:
    """As a session ends, while its orders are still in the book."""
    method, main = _method(state, ticker), state.markets[ticker].session is Session.MAIN
    if method == "spb":
        at_clearing(state, ticker)
    elif method == "spimex":
        _fix_market_by_book(state, ticker, _best_orders(state, ticker))
    elif main:
        _fix_current(state, ticker, next_minute(state.time))
        if not _today(state, ticker, PriceKind.OPENING):
            _fix_opening(state, ticker, final=True)
        _fix_closing(state, ticker, next_minute(state.time))
        _fix_market_by_trades(state, ticker)
    _fix_average(state, ticker)


def at_clearing(state: State, ticker: str) -> None:
    if _method(state, ticker) != "spb" or state.markets[ticker].decided:
        return
    _fix_settlement(state, ticker, _settlement_inputs(state, ticker), state.time)
    if state.markets[ticker].first_band:
        state.emit(replace(state.markets[ticker], first_band=None))


def settlement_price_now(state: State, ticker: str) -> int:
    """What a clearing at this moment would pay variation margin at."""
    market, price = state.markets[ticker], last_close(state, ticker)
    if market.phase is not Phase.CLOSED and not market.decided:
        price = _settlement(state, ticker, _settlement_inputs(state, ticker), state.time).price
    return state.instruments[ticker].on_tick(price or 0)


def cap_by_margin(state: State, ticker: str) -> None:
    """SPB App. 1(10): the final settlement moves a future's price by the initial margin at most."""
    instrument, market = state.instruments[ticker], state.markets[ticker]
    future, price = instrument.future, last_close(state, ticker)
    if not (future and future.capped and price):
        return
    previous = last_marked(state, ticker)
    reach = limits.initial_margin(instrument, market) // future.tick_value * instrument.tick
    if (held := min(max(price, previous - reach), previous + reach)) != price:
        fixing = Fixing(PriceRule.MARGIN_CAP, held, known(uncapped=price, previous=previous))
        _fix(state, ticker, PriceKind.SETTLEMENT, fixing)


def revise(state: State, ticker: str, void: bool = False) -> None:
    """After an annulment, today's prices are worked out again without it. A decision stands.

    The orders of a `void` session count for no more than its trades (SPIMEX 13.4).
    """

    def fixed(kind: PriceKind) -> Price | None:
        price = _today(state, ticker, kind)
        return price if price and price.rule is not PriceRule.DECISION else None

    def given(price: Price) -> dict[str, int]:
        return {name: each for name, each in price.inputs.items() if not (void and name in _BEST_ORDERS)}

    market, by_trades = state.markets[ticker], _method(state, ticker) == "spvb"
    if fixed(PriceKind.CURRENT):
        _fix_current(state, ticker, next_minute(state.time) if market.phase is Phase.CLOSED else state.time)
    if fixed(PriceKind.OPENING):
        _fix_opening(state, ticker, final=True)
    if closing := fixed(PriceKind.CLOSING):
        _fix_closing(state, ticker, next_minute(closing.time))
    if (price := fixed(PriceKind.MARKET)) and by_trades:
        _fix_market_by_trades(state, ticker)
    elif price:
        _fix_market_by_book(state, ticker, given(price))
    # Variation margin has been paid at a future's, so that one stands.
    if (settlement := fixed(PriceKind.SETTLEMENT)) and not state.instruments[ticker].future:
        # An earlier clearing of today may have taken its price from the annulled trade too.
        inputs = given(settlement) | _previous(state, ticker).inputs
        _fix_settlement(state, ticker, inputs, settlement.time)
    if fixed(PriceKind.AVERAGE):
        _fix_average(state, ticker)


def rests_on_orders(state: State, ticker: str) -> bool:
    """Whether `revise` would have orders to leave out if today's session were void."""
    instrument = state.instruments[ticker]
    price = _today(state, ticker, state.profile(instrument).closing_kind)
    return bool(price and not instrument.future and price.inputs.keys() & _BEST_ORDERS)


def carry_over(state: State, ticker: str) -> None:
    """At the end of a day on which the instrument's board traded."""
    tally = tallies.of(state, ticker)
    if _method(state, ticker) == "spvb":
        tally = tallies.with_day(tally, _market_trades(state, ticker), state.venue.day, _rate(state, ticker))
    elif market := _today(state, ticker, PriceKind.MARKET):
        tally = replace(tally, idle=market.inputs.get("idle", 0))
    if (totals := state.totals(ticker)).last:
        tally = replace(tally, last=totals.last, last_day=state.venue.day, last_trade=totals.last_trade)
    previous, basis = last_close(state, ticker), _basis(state, ticker)
    state.emit(replace(tally, day=tally.day + 1, previous=previous, basis=basis))


def set_price(state: State, sender: User, command: SetPrice) -> list[Price]:
    fields.required(command.reason, "reason")
    instrument = find(state.instruments, command.ticker, Reason.UNKNOWN_INSTRUMENT)
    if command.kind is not state.profile(instrument).closing_kind:
        raise Refused(Reason.NOTHING_TO_CHANGE)
    admission.check_price_range(instrument.precision, command.price)
    # SPB App. 1(4): what is published is what margin is paid at, and that is on the tick.
    price = instrument.on_tick(command.price) if instrument.future else command.price
    cover.check_bearable(state, instrument, price)
    shown = plain(price, instrument.precision)
    notify(
        state,
        NoticeKind.PRICE_SET,
        command.reason,
        subject=instrument.ticker,
        which=command.kind,
        price=shown,
    )
    main = less_liquid.main_of(state, instrument)
    noted = {MAIN_PRICE + main: _main_prices(state, main)[1]} if main else {}
    _fix(state, instrument.ticker, command.kind, Fixing(PriceRule.DECISION, price, noted))
    state.emit(replace(tallies.of(state, instrument.ticker), previous=price, idle=0, basis=None))
    if instrument.future:
        state.emit(replace(state.markets[instrument.ticker], decided=True, overruled=state.counters["Trade"]))
    return [state.prices[instrument.ticker, command.kind]]


def _method(state: State, ticker: str) -> str:
    return state.profile(state.instruments[ticker]).prices


def _rate(state: State, ticker: str) -> int:
    currency = state.instruments[ticker].currency
    return rate_of(state, currency) if currency == HOME_CURRENCY or currency in state.rates else 0


def _today(state: State, ticker: str, kind: PriceKind) -> Price | None:
    price = state.prices.get((ticker, kind))
    return price if price and price.day == state.venue.day else None


def _main(state: State, ticker: str) -> list[Trade]:
    return list(filter(formulas.in_main_session, state.trades_of[ticker].values()))


def _market_trades(state: State, ticker: str) -> list[Trade]:
    """SPVB App. 1: open placements and buy-backs count toward the market price and the recognised quote."""
    placed = state.placed[ticker].values() if state.instruments[ticker].kind.is_security else ()
    opened = [trade for trade in placed if state.tenders[trade.tender].terms.open]
    counted = filter(formulas.is_market_trade, [*state.trades_of[ticker].values(), *opened])
    return sorted(counted, key=lambda trade: trade.number)


def _standard(state: State, ticker: str) -> list[Trade]:
    """SPIMEX 10.3: non-standard orders do not count, nor do their trades."""
    return [trade for trade in state.trades_of[ticker].values() if not trade.flagged]


def _basis(state: State, ticker: str) -> Basis | None:
    """What it takes to work today's last price out again, should a trade of it be annulled on a later day."""
    instrument, tally = state.instruments[ticker], tallies.of(state, ticker)
    price = _today(state, ticker, state.profile(instrument).closing_kind)
    if instrument.future or (price and price.rule is PriceRule.DECISION):
        return None
    if price is None or price.rule not in _BY_TRADES:
        return tally.basis if last_close(state, ticker) == tally.previous else None
    if price.kind is PriceKind.MARKET:
        trades, otherwise = _standard(state, ticker), _market_by_book(state, ticker, [], price.inputs)
    elif price.kind is PriceKind.SETTLEMENT:
        *earlier, last = [None, *state.trades_of[ticker].values()]
        trades = [last] if last else []
        otherwise = formulas.settlement(earlier[-1] if earlier else None, price.inputs)
    else:
        main = _main(state, ticker)
        pool = [
            trade for trade in main if price.rule is not PriceRule.AUCTION or trade.phase is Phase.CLOSING
        ]
        trades = pool[-price.inputs["trades"] :]
        before = [trade for trade in main if trades and trade.number < trades[0].number]
        otherwise = _closing(state, ticker, before, next_minute(price.time))
    return tallies.basis(trades, otherwise.price) if trades else None


def _best_orders(state: State, ticker: str) -> dict[str, int]:
    """Those of a call that was never uncrossed say nothing of the price."""
    standard_only = _method(state, ticker) == "spimex"

    def best(side: Side) -> int | None:
        queue = (state.orders[number] for number in state.books[ticker][side].numbers())
        return next((o.price for o in queue if o.price and not (standard_only and o.flagged)), None)

    return {} if state.markets[ticker].call else known(bid=best(Side.BUY), ask=best(Side.SELL))


def _previous(state: State, ticker: str) -> Fixing:
    """Yesterday's close, even once today's has been fixed."""
    price = tallies.of(state, ticker).previous or state.markets[ticker].base
    return Fixing(PriceRule.PREVIOUS, price, known(previous=price))


def _fix(state: State, ticker: str, kind: PriceKind, fixing: Fixing, time: int = 0) -> None:
    old = _today(state, ticker, kind)
    if old is None or Fixing(old.rule, old.price, old.inputs) != fixing:
        state.emit(Price(ticker, kind, state.venue.day, time or state.time, *fixing))


def _fix_current(state: State, ticker: str, now: int) -> None:
    fixing = formulas.current(reversed(state.trades_of[ticker].values()), now)
    _fix(state, ticker, PriceKind.CURRENT, fixing or _previous(state, ticker))


def _of_auction(trades: Iterable[Trade], kind: Phase) -> Fixing | None:
    """The main session's latest of that kind."""
    auctioned = [trade for trade in trades if trade.phase is kind and formulas.in_main_session(trade)]
    latest = [trade for trade in auctioned if trade.time == auctioned[-1].time]
    return formulas.average(PriceRule.AUCTION, formulas.totals_of(latest)) if latest else None


def _fix_opening(state: State, ticker: str, final: bool) -> None:
    trades, end = state.trades_of[ticker].values(), state.markets[ticker].opened + WINDOW
    fixing = _of_auction(trades, Phase.OPENING)
    if fixing is None and final:
        first = formulas.totals_of(trade for trade in _main(state, ticker) if trade.time < end)
        fixing = (
            formulas.average(PriceRule.FIRST_MINUTES, first, until=end) if first else _previous(state, ticker)
        )
    if fixing:
        _fix(state, ticker, PriceKind.OPENING, fixing)


def _closing(state: State, ticker: str, trades: list[Trade], end: int) -> Fixing:
    last = formulas.current(reversed(trades), end)
    fallback = last._replace(rule=PriceRule.LAST_CURRENT) if last else _previous(state, ticker)
    return _of_auction(trades, Phase.CLOSING) or fallback


def _fix_closing(state: State, ticker: str, end: int) -> None:
    _fix(state, ticker, PriceKind.CLOSING, _closing(state, ticker, _main(state, ticker), end))


def _fix_market_by_trades(state: State, ticker: str) -> None:
    given = _market_trades(state, ticker), tallies.of(state, ticker), _rate(state, ticker)
    _fix(state, ticker, PriceKind.MARKET, formulas.market_by_trades(*given))
    _fix(state, ticker, PriceKind.RECOGNISED, formulas.recognised(*given))


def _fix_average(state: State, ticker: str) -> None:
    totals = formulas.totals_of(state.trades_of[ticker].values())
    _fix(state, ticker, PriceKind.AVERAGE, formulas.average(PriceRule.DAY_AVERAGE, totals))


def _market_by_book(state: State, ticker: str, trades: list[Trade], best: dict[str, int]) -> Fixing:
    tally, starting = tallies.of(state, ticker), state.instruments[ticker].starting_price
    return formulas.market_by_book(trades, tally, starting, best.get("bid"), best.get("ask"))


def _fix_market_by_book(state: State, ticker: str, best: dict[str, int]) -> None:
    _fix(state, ticker, PriceKind.MARKET, _market_by_book(state, ticker, _standard(state, ticker), best))


def _settlement_inputs(state: State, ticker: str) -> dict[str, int]:
    before = state.prices.get((ticker, PriceKind.SETTLEMENT))
    low, high = state.markets[ticker].first_band or (None, None)
    given = known(
        previous=last_close(state, ticker), since=before.time if before else None, low=low, high=high
    )
    return given | _best_orders(state, ticker)


def _last_trade(state: State, ticker: str, time: int) -> Trade | None:
    last = next((trade for trade in reversed(state.trades_of[ticker].values()) if trade.time <= time), None)
    return last if last and last.number > state.markets[ticker].overruled else None


def _settlement(state: State, ticker: str, given: dict[str, int], time: int) -> Fixing:
    instrument, last = state.instruments[ticker], _last_trade(state, ticker, time)
    if (main := less_liquid.main_of(state, instrument)) and "previous" in given:
        # Where following would be past what a record can hold, the usual method stands.
        with suppress(Refused):
            return _following(state, instrument, main, last, given)
    fixing = formulas.settlement(last, given)
    return fixing._replace(price=fixing.price and instrument.on_tick(fixing.price))


def _main_prices(state: State, main: str) -> tuple[int, int]:
    """At the start of its settlement period and now, whether or not this moment has cleared it yet."""
    fixed, last = _today(state, main, PriceKind.SETTLEMENT), _last_trade(state, main, state.time)
    unmoved = fixed and fixed.time == state.time and fixed.inputs.get("last") == (last and last.price)
    if fixed and fixed.price and unmoved:
        return fixed.inputs.get("previous") or last_marked(state, main), fixed.price
    return last_marked(state, main), settlement_price_now(state, main)


def _following(
    state: State, future: Instrument, main: str, last: Trade | None, given: dict[str, int]
) -> Fixing:
    """SPB App. 1(9). Each price notes the main contract's, so a move of that one is followed exactly once."""
    market, before = state.markets[future.ticker], state.prices.get((future.ticker, PriceKind.SETTLEMENT))
    started, now = _main_prices(state, main)
    then = (before and before.inputs.get(MAIN_PRICE + main)) or started
    guide = less_liquid.guide(given["previous"], then, now)
    in_period = last if last and last.number > market.cleared else None
    best = {name: given[name] for name in _BEST_ORDERS if name in given}
    own = formulas.settlement(in_period, best | {"previous": guide})
    band = market.first_band or ((market.low, market.high) if market.low and market.high else None)
    fixing = less_liquid.held(own, future, guide, band)
    admission.check_price_range(future.precision, fixing.price or 0)
    cover.check_bearable(state, future, fixing.price or 0)
    noted = {"previous": given["previous"], "main_before": then, MAIN_PRICE + main: now}
    return fixing._replace(inputs=fixing.inputs | noted)


def _fix_settlement(state: State, ticker: str, given: dict[str, int], time: int) -> None:
    _fix(state, ticker, PriceKind.SETTLEMENT, _settlement(state, ticker, given, time), time)
