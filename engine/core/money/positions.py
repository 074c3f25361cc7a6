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
    account, asset = risk.account, risk.asset
    instrument = state.instruments.get(asset)
    if instrument and instrument.future:
        line, valuation = risk.lines[0] if risk.lines else Line(asset, None), state.valuations[asset]
        cost = -line.cash * instrument.tick // instrument.future.tick_value
        margin, old = max(valuation.fall, valuation.rise), state.positions.get((account, asset))
        figures = line.quantity, cost, line.buying, line.selling, margin, risk.held, risk.reserved
        state.emit(Position(account, asset, *figures, old.variation if old else 0))
    elif asset in state.rates and (risk.pooled or (account, asset) in state.exposures):
        _expose(state, risk)


def _expose(state: State, risk: Risk) -> None:
    """The one in roubles also marks an account that trades currency."""
    account, cash, cost, highest = risk.account, 0, 0, 0
    for currency in state.rates:
        if (other := state.risks.get((account, currency, HOME_CURRENCY))) and other.pooled:
            for line in other.lines:
                cash, cost = cash + line.cash, cost + line.cost
                highest = max(highest, state.instruments[line.ticker].margin)
    net = selling = margin = 0
    for line in risk.lines:
        net, selling = net + line.quantity, selling + line.selling
        margin = max(margin, state.instruments[line.ticker].margin)
    for exposure in (
        Exposure(account, HOME_CURRENCY, cash, cost, highest),
        Exposure(account, risk.asset, net, selling, margin),
    ):
        if exposure != state.exposures.get((account, exposure.asset)):
            state.emit(exposure)
