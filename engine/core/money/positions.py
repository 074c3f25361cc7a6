"""Positions in futures and currency, as traders are shown them. Each follows from an account's `Risk`."""

from engine.core.state import State
from engine.protocol.accounts import HOME_CURRENCY, Exposure, Position
from engine.protocol.solvency import Line, Risk


def of(state: State, account: str, ticker: str) -> Position:
    return state.positions.get((account, ticker)) or Position(account, ticker)


def held_in(state: State, ticker: str) -> list[Position]:
    return [state.positions[account, ticker] for account in sorted(state.holders_of[ticker])]


def risk_of(state: State, account: str, ticker: str) -> Risk:
    key = account, ticker, state.instruments[ticker].currency
    return state.risks.get(key) or Risk(*key)


def gain(state: State, account: str, ticker: str, price: int) -> int:
    """(price − trade price or last settlement) / tick × tick value × signed contracts."""
    each = state.instruments[ticker].lot_cost(price)
    return sum(line.quantity * each + line.cash for line in risk_of(state, account, ticker).lines)


def summarise(state: State, risk: Risk) -> None:
    instrument = state.instruments.get(risk.asset)
    if instrument and instrument.future:
        line, valuation = (
            risk.lines[0] if risk.lines else Line(risk.asset, None),
            state.valuations[risk.asset],
        )
        cost, margin = (
            -line.cash * instrument.tick // instrument.future.tick_value,
            max(valuation.fall, valuation.rise),
        )
        figures = line.quantity, cost, line.buying, line.selling, margin, risk.held, risk.reserved
        state.emit(
            Position(risk.account, risk.asset, *figures, of(state, risk.account, risk.asset).variation)
        )
    elif risk.asset in state.rates and (risk.pooled or (risk.account, risk.asset) in state.exposures):
        _expose(state, risk)


def _expose(state: State, risk: Risk) -> None:
    """The one in roubles also marks an account that trades currency."""
    account, every = risk.account, list[Line]()
    for currency in state.rates:
        if (other := state.risks.get((account, currency, HOME_CURRENCY))) and other.pooled:
            every += other.lines

    def margin(lines: list[Line] | tuple[Line, ...]) -> int:
        return max((state.instruments[line.ticker].margin for line in lines), default=0)

    own = sum(line.quantity for line in risk.lines), sum(line.selling for line in risk.lines)
    home = sum(line.cash for line in every), sum(line.cost for line in every)
    for exposure in (
        Exposure(account, HOME_CURRENCY, *home, margin(every)),
        Exposure(account, risk.asset, *own, margin(risk.lines)),
    ):
        if exposure != state.exposures.get(exposure.key):
            state.emit(exposure)
