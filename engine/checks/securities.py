"""One security may trade under many tickers, and secure repos. What befalls it befalls them all."""

from collections.abc import Mapping

from engine.protocol.instrument import Instrument

Instruments = Mapping[str, Instrument]


def tickers_of(instruments: Instruments, ticker: str) -> list[str]:
    """All that deliver the same security, its own ticker first. Anything but a security stands alone."""
    named = instruments[ticker]
    if not named.kind.is_security:
        return [ticker]
    same = (i for i in instruments.values() if i.kind.is_security and i.asset == named.asset)
    return [i.ticker for i in sorted(same, key=lambda i: (bool(i.delivers), i.ticker))]


def repos_of(instruments: Instruments, ticker: str) -> list[str]:
    """The repos that nothing else can secure. One with a wider basket goes on, and refuses this pledge."""
    own = set(tickers_of(instruments, ticker))
    return [i.ticker for i in instruments.values() if i.loan and i.loan.basket and own >= set(i.loan.basket)]


def all_of(instruments: Instruments, ticker: str) -> list[str]:
    """The security's tickers, then its repos (SPVB App. 2(1), 1(12))."""
    return tickers_of(instruments, ticker) + repos_of(instruments, ticker)
