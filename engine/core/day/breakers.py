"""Circuit breakers on shares and on a section's index, and the first day's auction (SPVB App. 2, 5.1.5)."""

from fractions import Fraction

from msgspec.structs import replace

from engine.checks import securities
from engine.core.day import phases
from engine.core.prices import official
from engine.core.state import State, fields, find
from engine.core.state.notices import notify
from engine.protocol.amounts import divide_half_up, plain
from engine.protocol.clock import MINUTE, next_minute
from engine.protocol.day import Breaker, Index
from engine.protocol.desk import NoticeKind
from engine.protocol.directory import Breakers, User
from engine.protocol.periods import instant, main_close
from engine.protocol.refusals import Reason, Refused
from engine.protocol.setup import SaveIndex
from engine.protocol.terms import HaltCause, InstrumentKind, Phase, PriceKind, Session, Side

MOST_HALTS = 2
FIRST_INDEX_VALUE = 1000_00
MAX_WEIGHT = 10**12


def save_index(state: State, sender: User, command: SaveIndex) -> list[Index]:
    """It goes on from its present value, so a change of members makes no jump."""
    section, bases, weights = find(state.sections, command.section, Reason.UNKNOWN_SECTION).code, {}, {}
    for code, weight in command.weights.items():
        share = find(state.instruments, code, Reason.UNKNOWN_INSTRUMENT)
        price = _member_price(state, share.ticker)
        fits = share.kind is InstrumentKind.SHARE and state.section_of(share.ticker) == section
        if not (fits and price and 0 < weight <= MAX_WEIGHT):
            raise Refused(Reason.BAD_MEMBER, ticker=share.ticker)
        bases[share.ticker], weights[share.ticker] = price, weight
    value = state.indices[section].value if section in state.indices else FIRST_INDEX_VALUE
    return [state.emit(Index(section, fields.required(command.name, "name"), weights, bases, value, value))]


def update_index(state: State, index: Index) -> Index:
    """The previous value, times the weighted mean of its members' moves since."""
    if not index.weights:
        return index
    moves = (
        Fraction(weight * _member_price(state, t), index.bases[t]) for t, weight in index.weights.items()
    )
    exact = index.previous * sum(moves, Fraction()) / sum(index.weights.values())
    value = min(max(1, divide_half_up(*exact.as_integer_ratio())), 2**62)
    return index if value == index.value else state.emit(replace(index, value=value))


def close_index(state: State, index: Index) -> None:
    index = update_index(state, index)
    bases = {ticker: _member_price(state, ticker) for ticker in index.weights}
    if (bases, index.value) != (index.bases, index.previous):
        state.emit(replace(index, bases=bases, previous=index.value))


def each_minute(state: State, running: list[str]) -> None:
    watched = {ticker: rules for ticker in running if (rules := _rules(state, ticker))}
    for index in list(state.indices.values()):
        index = update_index(state, index)
        shares = [ticker for ticker in watched if state.section_of(ticker) == index.section]
        if index.weights and shares:
            _watch_index(state, index, shares, watched[shares[0]])
    for ticker, rules in watched.items():
        index_of = state.indices.get(state.section_of(ticker))
        if state.markets[ticker].phase is Phase.OPEN and (
            not index_of or ticker in (index_of.weights or [ticker])
        ):
            _watch_share(state, ticker, rules)
    # "Minutes running" start again after any break in trading.
    sections = {state.section_of(ticker) for ticker in watched}
    for breaker in list(state.breakers.values()):
        if breaker.since and breaker.subject not in (sections if breaker.index else watched):
            state.emit(replace(breaker, since=0))
    for ticker in running:
        _watch_first_day(state, ticker)


def _member_price(state: State, ticker: str) -> int:
    """After the main session, its close."""
    market, close = state.markets[ticker], state.prices.get((ticker, PriceKind.CLOSING))
    ended = (
        close
        and close.day == state.venue.day
        and (market.phase is Phase.CLOSED or market.session is not Session.MAIN)
    )
    return (official.last_close if ended else official.current_price)(state, ticker) or 0


def _rules(state: State, ticker: str) -> Breakers | None:
    """For a share that is trading in the main session, and not near its end."""
    instrument, market = state.instruments[ticker], state.markets[ticker]
    rules, timetable = state.profile(instrument).breakers, state.timetables.get(instrument.board)
    if not rules or (instrument.kind, market.phase, market.session) != (
        InstrumentKind.SHARE,
        Phase.OPEN,
        Session.MAIN,
    ):
        return None
    close = main_close(timetable.today) if timetable else None
    spared = close and state.time > instant(state.venue.day, close) - rules.spared_minutes * MINUTE
    return None if spared else rules


def _has_tripped(
    state: State, breaker: Breaker, value: int, reference: int, percent: str, rules: Breakers
) -> bool:
    beyond = breaker.halts < MOST_HALTS and 100 * abs(value - reference) >= Fraction(percent) * reference
    if beyond != bool(breaker.since):
        breaker = state.emit(replace(breaker, since=state.time if beyond else 0))
    return beyond and state.time - breaker.since >= rules.lasting_minutes * MINUTE


def _watch_share(state: State, ticker: str, rules: Breakers) -> None:
    breaker = state.breakers.get((ticker, False)) or Breaker(ticker)
    price, reference = (
        official.current_price(state, ticker),
        breaker.reference or official.last_close(state, ticker),
    )
    if price and reference and _has_tripped(state, breaker, price, reference, rules.share_percent, rules):
        shown = (plain(each, state.instruments[ticker].precision) for each in (price, reference))
        until = _stop(state, ticker, HaltCause.PRICE, rules)
        phase = state.markets[ticker].phase
        notify(
            state,
            NoticeKind.PRICE_LIMIT,
            "",
            "",
            ticker,
            price=next(shown),
            previous=next(shown),
            phase=phase,
            at=until,
        )


def _watch_index(state: State, index: Index, shares: list[str], rules: Breakers) -> None:
    breaker = state.breakers.get((index.section, True)) or Breaker(index.section, index=True)
    reference = breaker.reference or index.previous
    if _has_tripped(state, breaker, index.value, reference, rules.index_percent, rules):
        state.emit(replace(breaker, reference=index.value, since=0, halts=breaker.halts + 1))
        figures = {"price": plain(index.value, 2), "previous": plain(reference, 2)}
        notify(state, NoticeKind.INDEX_LIMIT, "", "", index.name, **figures)
        stopped: set[str] = set()
        for ticker in phases.in_force(state, phases.scope(state, index.section, "")[1]):
            own = _rules(state, ticker) if ticker in shares else _rules_in_a_break(state, ticker)
            has_halts_left = (state.breakers.get((ticker, False)) or Breaker(ticker)).halts < MOST_HALTS
            if own and has_halts_left and ticker not in stopped:
                _stop(state, ticker, HaltCause.INDEX, own)
                stopped.update(_reach(state, ticker, own))


def _rules_in_a_break(state: State, ticker: str) -> Breakers | None:
    """A share that is halted or in a call of its own must not come out of it into the index's halt."""
    instrument, market = state.instruments[ticker], state.markets[ticker]
    rules = state.profile(instrument).breakers
    in_a_break = instrument.kind is InstrumentKind.SHARE and market.phase in (Phase.HALTED, Phase.DISCRETE)
    return rules if rules and in_a_break and not _calls_instead(state, ticker, rules) else None


def _calls_instead(state: State, ticker: str, rules: Breakers) -> bool:
    return rules.auction and state.profile(state.instruments[ticker]).auction != "none"


def _reach(state: State, ticker: str, rules: Breakers) -> list[str]:
    """App. 2(1)(а), (5): a halt is of the issue, but for its repos. A call is of one book."""
    if _calls_instead(state, ticker, rules):
        return [ticker]
    return phases.in_force(state, securities.tickers_of(state.instruments, ticker))


def _stop(state: State, ticker: str, cause: HaltCause, rules: Breakers) -> int:
    """App. 2(3): the next halt is measured from the price at this one. Returns when this one ends."""
    halts = (state.breakers.get((ticker, False)) or Breaker(ticker)).halts + 1
    reached, until = _reach(state, ticker, rules), state.time + rules.halt_minutes * MINUTE
    for each in reached:
        state.emit(Breaker(each, reference=official.current_price(state, each), halts=halts))
    if _calls_instead(state, ticker, rules):
        return phases.enter(state, ticker, Phase.DISCRETE, until=phases.call_end(state, ticker)).until
    for each in reached:
        phases.halt(state, each, cause, until)
    return until


def _watch_first_day(state: State, ticker: str) -> None:
    """SPVB 5.1.5(9). The price may leave the band if the book or the last trade presses on its edge."""
    instrument, market = state.instruments[ticker], state.markets[ticker]
    hour = state.profile(instrument).first_day_minutes * MINUTE
    if not (
        hour and instrument.kind.is_security and market.phase is Phase.OPEN and market.low and market.high
    ):
        return
    if not official.is_first_day(state, ticker) or state.time != next_minute(market.opened) + hour:
        return
    bids, asks, last = (
        state.books[ticker][Side.BUY],
        state.books[ticker][Side.SELL],
        state.totals(ticker).last,
    )
    at_edge = market.high in (bids.best(), last) or market.low in (asks.best(), last)
    if at_edge or bids.market_lots or asks.market_lots:
        phases.enter(state, ticker, Phase.DISCRETE, until=phases.call_end(state, ticker))
        notify(state, NoticeKind.PHASE, "", subject=ticker, phase=Phase.DISCRETE)
