"""The chart's arithmetic, with no window: indicators against talipp, paging, and what is saved."""

import json
import random

import numpy as np
import pytest
import talipp.indicators as theirs

from engine.protocol.clock import DAY, MINUTE
from engine.protocol.queries import ListCandles
from engine.protocol.quotes import Candles
from engine.store.history import History
from engine.store.store import Store
from tests.support.floor import NOW
from tests.support.past_trades import add_past_trades
from workstation.models import indicators
from workstation.models.bars import START, Bars
from workstation.preferences import PreferenceFile


def walk(seed, count):
    chance = random.Random(seed)
    return 5000.0 + 10 * np.cumsum([chance.choice((-3, -1, 1, 2)) for _ in range(count)])


def agree(ours, reference, field=None):
    values = [getattr(value, field) if field and value else value for value in reference]
    np.testing.assert_allclose(ours, np.array(values, float), rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("count", [1, 13, 14, 15, 34, 400])
@pytest.mark.parametrize("period", [2, 14, 50])
def test_every_indicator_agrees_with_talipp(count, period):
    closes = walk(count + period, count)
    given = {"input_values": closes.tolist()}
    agree(indicators.simple_average(closes, period), theirs.SMA(period, **given))
    agree(indicators.exponential_average(closes, period), theirs.EMA(period, **given))
    agree(indicators.relative_strength(closes, period), theirs.RSI(period, **given))
    for line, field in zip(indicators.bollinger_bands(closes, period, 2.5), ("lb", "cb", "ub"), strict=True):
        agree(line, theirs.BB(period, 2.5, **given), field)
    periods = period, period + 14, 9
    for line, field in zip(indicators.macd(closes, *periods), ("macd", "signal", "histogram"), strict=True):
        agree(line, theirs.MACD(*periods, **given), field)


def test_a_still_price_is_neither_strong_nor_weak():
    assert indicators.relative_strength(np.full(20, 5000.0), 14)[-1] == 50


def test_the_closes_that_the_chart_leaves_out_change_nothing():
    closes, lead = walk(1, 2000), indicators.PERIODS_REMEMBERED * 14
    whole = theirs.RSI(14, input_values=closes.tolist())[-1]
    assert indicators.relative_strength(closes[-lead:], 14)[-1] == pytest.approx(whole, abs=1e-5)


@pytest.mark.parametrize("count", [1, 7, 300])
def test_volume_by_price_agrees_with_numpys_histogram_of_every_tick(count):
    chance, lows = random.Random(count), walk(count, count)
    highs = lows + [10 * chance.randrange(9) for _ in lows]
    lots = np.array([chance.randint(1, 99) for _ in lows], float)
    edges, ours = indicators.volume_by_price(lows, highs, lots, 10, 24)
    ticks = [np.arange(low, high + 1, 10) for low, high in zip(lows, highs, strict=True)]
    weights = [np.full(len(some), size / len(some)) for some, size in zip(ticks, lots, strict=True)]
    expected, _ = np.histogram(np.concatenate(ticks), edges, weights=np.concatenate(weights))
    assert (ours, ours.sum()) == (pytest.approx(expected), pytest.approx(lots.sum()))
    assert len(ours) <= 24


def test_an_engine_that_cannot_page_is_asked_once():
    latest = Candles("COAL", 1, 0, tuple((NOW + n * MINUTE, 1, 1, 1, 1, 1.0, 1.0) for n in range(1000)))
    bars = Bars(latest)
    bars.add_earlier(latest)
    assert (len(bars.table), bars.complete) == (1000, True)


def test_pages_of_history_join_with_no_bar_lost_or_doubled_across_a_gap_of_a_year(tmp_path):
    times = [NOW - 400 * DAY, *(NOW - day * DAY + n * MINUTE for day in (9, 5, 4, 1) for n in range(520))]
    Store(tmp_path / "birzha.db").close()
    rows = [(time + later, "COAL", 5000 + later, 1, 0) for time in times for later in (0, 10)]
    add_past_trades(tmp_path, [*rows, (NOW, "COAL", 1, 0, 0), (NOW, "COAL", 1, 1, 1), (NOW, "FUT", 1, 1, 0)])
    history = History(tmp_path / "birzha.db")
    bars, sizes = Bars(history.bars(ListCandles("COAL", 1))[0]), []
    for _ in range(2):
        sizes.append((len(bars.table), bars.complete))
        bars.add_earlier(history.bars(ListCandles("COAL", 1, int(bars.table[0, START])))[0])
    assert (sizes, bars.complete) == ([(1000, False), (2000, False)], True)
    assert bars.table.tolist() == [[time, 5000, 5010, 5000, 5010, 4, 20020] for time in times]


@pytest.mark.parametrize(
    "setup",
    [{"indicators": {"rsi": 0}}, {"indicators": {"simple": [10**9]}}, {"levels": [-1]}, {"trends": [[]]}],
)
def test_a_damaged_chart_costs_no_other_setting(tmp_path, setup):
    path = tmp_path / "workstation.json"
    path.write_text(json.dumps({"theme": "light", "charts": {"X": {"COAL": setup}}}))
    values = PreferenceFile(path).values
    assert (values.theme, values.charts, path.with_suffix(".damaged.json").exists()) == ("light", {}, True)
