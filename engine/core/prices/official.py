"""When official prices are fixed, and what is carried over (SPVB App. 1; SPIMEX 10; SPB App. 1).

Addressed, repo, forced and annulled trades never count: `State.trades_of` leaves them out.
"""

from msgspec.structs import replace

from engine.checks import admission, limits
from engine.core.money import cover
from engine.core.prices import formulas
from engine.core.prices.formulas import WINDOW, Fixing, known
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.amounts import plain
from engine.protocol.clock import next_minute
from engine.protocol.control import SetPrice
from engine.protocol.day import Price, Tally
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import User
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Phase, PriceKind, PriceRule, Session, Side
from engine.protocol.trading import Trade


def last_close(state: State, ticker: str) -> int | None:
    """The price that the last day or session ended on; before any, the base of the band."""
    fixed = state.prices.get((ticker, state.profile(state.instruments[ticker]).closing_kind))
    return (fixed and fixed.price) or state.markets[ticker].base


def last_marked(state: State, ticker: str) -> int:
    """A future's price at its last clearing; before any, the base of the band."""
    market = state.markets[ticker]
    return market.marked or state.instruments[ticker].on_tick(market.base or 0)


def current_price(state: State, ticker: str) -> int | None:
    fixed = _today(state, ticker, PriceKind.CURRENT)
    return (fixed and fixed.price) or last_close(state, ticker)


def is_first_day(state: State, ticker: str) -> bool:
    return not _tally(state, ticker).day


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


def revise(state: State, ticker: str) -> None:
    """After an annulment, today's prices are worked out again without it. A decision stands."""

    def fixed(kind: PriceKind) -> Price | None:
        price = _today(state, ticker, kind)
        return price if price and price.rule is not PriceRule.DECISION else None

    if fixed(PriceKind.CURRENT):
        _fix_current(state, ticker, state.time)
    if fixed(PriceKind.OPENING):
        _fix_opening(state, ticker, final=True)
    if closing := fixed(PriceKind.CLOSING):
        _fix_closing(state, ticker, next_minute(closing.time))
    elif _method(state, ticker) == "spimex" and (market := fixed(PriceKind.MARKET)):
        _fix_market_by_book(state, ticker, market.inputs)
    # Variation margin has been paid at a future's, so that one stands.
    if (settlement := fixed(PriceKind.SETTLEMENT)) and not state.instruments[ticker].future:
        _fix_settlement(state, ticker, settlement.inputs, settlement.time)
    if fixed(PriceKind.AVERAGE):
        _fix_average(state, ticker)


def carry_over(state: State, ticker: str) -> None:
    """At the end of a day on which the instrument's board traded."""
    tally, today = (
        _tally(state, ticker),
        formulas.totals_of(_with_placements(state, ticker), _tally(state, ticker).day),
    )
    after = replace(tally, day=tally.day + 1, previous=last_close(state, ticker))
    if last := state.totals(ticker).last:
        after = replace(after, last=last, last_day=state.venue.day)
    if _method(state, ticker) == "spvb":
        days = (*tally.days, formulas.added(today))[1 - formulas.RECOGNITION_DAYS[-1] :]
        after = replace(
            after, days=days, latest=tuple(formulas.within_reach([*tally.latest, *today], after.day))
        )
    elif market := _today(state, ticker, PriceKind.MARKET):
        after = replace(after, idle=market.inputs.get("idle", 0))
    state.emit(after)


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
    _fix(state, instrument.ticker, command.kind, Fixing(PriceRule.DECISION, price))
    state.emit(replace(_tally(state, instrument.ticker), previous=price, idle=0))
    if instrument.future:
        state.emit(replace(state.markets[instrument.ticker], decided=True, overruled=state.counters["Trade"]))
    return [state.prices[instrument.ticker, command.kind]]


def _method(state: State, ticker: str) -> str:
    return state.profile(state.instruments[ticker]).prices


def _tally(state: State, ticker: str) -> Tally:
    return state.tallies.get(ticker) or Tally(ticker)


def _today(state: State, ticker: str, kind: PriceKind) -> Price | None:
    price = state.prices.get((ticker, kind))
    return price if price and price.day == state.venue.day else None


def _main(state: State, ticker: str) -> list[Trade]:
    return [trade for trade in state.trades_of[ticker].values() if trade.session is Session.MAIN]


def _with_placements(state: State, ticker: str) -> list[Trade]:
    """SPVB App. 1: open placements and buy-backs count toward the market price and the recognised quote."""
    placed = state.placed[ticker].values() if state.instruments[ticker].kind.is_security else ()
    opened = [t for t in placed if t.session is Session.MAIN and state.tenders[t.tender].terms.open]
    return sorted([*_main(state, ticker), *opened], key=lambda trade: trade.number)


def _best_orders(state: State, ticker: str) -> dict[str, int]:
    """Those of a call that was never uncrossed say nothing of the price."""
    standard_only = _method(state, ticker) == "spimex"

    def best(side: Side) -> int | None:
        queue = (state.orders[number] for number in state.books[ticker][side].numbers())
        return next((o.price for o in queue if o.price and not (standard_only and o.flagged)), None)

    return {} if state.markets[ticker].call else known(bid=best(Side.BUY), ask=best(Side.SELL))


def _previous(state: State, ticker: str) -> Fixing:
    """Yesterday's close, even once today's has been fixed."""
    price = _tally(state, ticker).previous or state.markets[ticker].base
    return Fixing(PriceRule.PREVIOUS, price, known(previous=price))


def _fix(state: State, ticker: str, kind: PriceKind, fixing: Fixing, time: int = 0) -> None:
    old = _today(state, ticker, kind)
    if old is None or Fixing(old.rule, old.price, old.inputs) != fixing:
        state.emit(Price(ticker, kind, state.venue.day, time or state.time, *fixing))


def _fix_current(state: State, ticker: str, now: int) -> None:
    fixing = formulas.current(reversed(state.trades_of[ticker].values()), now)
    _fix(state, ticker, PriceKind.CURRENT, fixing or _previous(state, ticker))


def _of_auction(trades: list[Trade], kind: Phase) -> Fixing | None:
    auctioned = [trade for trade in trades if trade.phase is kind]
    latest = [trade for trade in auctioned if trade.time == auctioned[-1].time]
    return formulas.average(PriceRule.AUCTION, formulas.totals_of(latest)) if latest else None


def _fix_opening(state: State, ticker: str, final: bool) -> None:
    trades, end = _main(state, ticker), state.markets[ticker].opened + WINDOW
    fixing = _of_auction(trades, Phase.OPENING)
    if fixing is None and final:
        first = formulas.totals_of(trade for trade in trades if trade.time < end)
        fixing = (
            formulas.average(PriceRule.FIRST_MINUTES, first, until=end) if first else _previous(state, ticker)
        )
    if fixing:
        _fix(state, ticker, PriceKind.OPENING, fixing)


def _fix_closing(state: State, ticker: str, end: int) -> None:
    trades, counted, tally = _main(state, ticker), _with_placements(state, ticker), _tally(state, ticker)
    last = formulas.current(reversed(trades), end)
    fallback = last._replace(rule=PriceRule.LAST_CURRENT) if last else _previous(state, ticker)
    _fix(state, ticker, PriceKind.CLOSING, _of_auction(trades, Phase.CLOSING) or fallback)
    _fix(state, ticker, PriceKind.MARKET, formulas.market_by_trades(counted, tally))
    _fix(state, ticker, PriceKind.RECOGNISED, formulas.recognised(counted, tally))


def _fix_average(state: State, ticker: str) -> None:
    totals = formulas.totals_of(state.trades_of[ticker].values())
    _fix(state, ticker, PriceKind.AVERAGE, formulas.average(PriceRule.DAY_AVERAGE, totals))


def _fix_market_by_book(state: State, ticker: str, best: dict[str, int]) -> None:
    """SPIMEX 10.3: non-standard orders do not count, nor do their trades."""
    trades = [trade for trade in state.trades_of[ticker].values() if not trade.flagged]
    starting = state.instruments[ticker].starting_price
    fixing = formulas.market_by_book(
        trades, _tally(state, ticker), starting, best.get("bid"), best.get("ask")
    )
    _fix(state, ticker, PriceKind.MARKET, fixing)


def _settlement_inputs(state: State, ticker: str) -> dict[str, int]:
    before = state.prices.get((ticker, PriceKind.SETTLEMENT))
    low, high = state.markets[ticker].first_band or (None, None)
    given = known(
        previous=last_close(state, ticker), since=before.time if before else None, low=low, high=high
    )
    return given | _best_orders(state, ticker)


def _settlement(state: State, ticker: str, given: dict[str, int], time: int) -> Fixing:
    last = next((trade for trade in reversed(state.trades_of[ticker].values()) if trade.time <= time), None)
    fixing = formulas.settlement(
        last if last and last.number > state.markets[ticker].overruled else None, given
    )
    return fixing._replace(price=fixing.price and state.instruments[ticker].on_tick(fixing.price))


def _fix_settlement(state: State, ticker: str, given: dict[str, int], time: int) -> None:
    _fix(state, ticker, PriceKind.SETTLEMENT, _settlement(state, ticker, given, time), time)
