"""The workstation's speed and size. Run from the checkout: python -m tests.benchmarks.workstation

Each measure runs in a process of its own. It exits 1 if one misses its target.
"""

import itertools
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

LAG_SECONDS, WARM_UP_SECONDS, TAPE_ROWS, TABLE_ROWS, TABLE_BATCH, LAUNCHES = 20, 3, 1_000_000, 40_000, 250, 5
NOW = 1_797_840_000_000_000


def start(*arguments):
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.PIPE, text=True)


def application(folder):
    from PySide6.QtWidgets import QApplication

    from workstation.app import Workstation
    from workstation.preferences import PreferenceFile

    return Workstation(QApplication([]), PreferenceFile(Path(folder) / "workstation.json"))


def add_indicators(window):
    """Bollinger bands, RSI and MACD, which have the most to work out and to draw."""
    from workstation.preferences import ChartSetup, Indicators

    chart = window.docks["chart"].panel
    chart.keep(ChartSetup(Indicators(bollinger=(20, 2), rsi=14, macd=(12, 26, 9))), "COAL")
    return lambda: len(chart.plot.studies.readings(-1)) == 3


def when_online(workstation, connection, then):
    from workstation.session import Session

    session = Session(connection, os.environ["USER_CODE"], os.environ["PASSWORD"])
    session.status_changed.connect(lambda: session.online and then(workstation.open(session, "COAL")))
    workstation.run()


def lag(folder):
    """How late a 5 ms timer fires in a trader's window with the usual layout and three indicators."""
    from PySide6.QtCore import Qt, QTimer

    from engine.protocol.connection import Connection

    workstation, turns, counts, drawn = application(folder), [], [], []
    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: turns.append(time.perf_counter()))

    def measure(window):
        are_drawn = add_indicators(window)

        def begin():
            drawn.append(are_drawn())
            window.session.changed.connect(lambda batch: counts.append(sum(map(len, batch.by_kind.values()))))
            timer.start()

        QTimer.singleShot(WARM_UP_SECONDS * 1000, begin)
        QTimer.singleShot((WARM_UP_SECONDS + LAG_SECONDS) * 1000, workstation.close)

    with start("tests.benchmarks.torrent") as torrent:
        port, key = torrent.stdout.readline().split()
        when_online(workstation, Connection("Torrent", (f"127.0.0.1:{port}",), key), measure)
    late = sorted(max(0, 1000 * (b - a) - 5) for a, b in itertools.pairwise(turns))
    rate, p99 = sum(counts) / (turns[-1] - turns[0]), late[len(late) * 99 // 100]
    print(f"Event-loop lag at {rate:,.0f} events/s: p99 {p99:.1f} ms, worst {late[-1]:.1f} ms (target 25)")
    return p99 <= 25 and rate >= 9_900 and drawn[0]


def idle(folder):
    """A trader's window with the usual layout and three indicators, in a market where nothing happens."""
    from PySide6.QtCore import QTimer

    from engine.protocol.connection import Connection

    workstation, marks, drawn = application(folder), [], []

    def mark():
        marks.append((time.process_time(), time.perf_counter()))

    def measure(window):
        are_drawn = add_indicators(window)
        QTimer.singleShot(WARM_UP_SECONDS * 1000, lambda: (drawn.append(are_drawn()), mark()))
        QTimer.singleShot((WARM_UP_SECONDS + LAG_SECONDS) * 1000, lambda: (mark(), workstation.close()))

    when_online(workstation, Connection.read(Path(folder) / "connection.toml"), measure)
    busy, passed = (after - before for before, after in zip(*marks, strict=True))
    print(f"Idle: {busy / passed:.1%} of a core (target 2%)")
    return busy / passed < 0.02 and drawn[0]


def tape(folder):
    """The whole process's peak memory, with the usual layout open."""
    import resource

    from engine.protocol.connection import Connection
    from engine.protocol.messages import Update
    from engine.protocol.quotes import Print
    from engine.protocol.terms import Side

    workstation, peak = application(folder), []

    def fill(window):
        for first in range(1, TAPE_ROWS, 1000):
            prints = (
                Print(n, NOW + n * 1000, "COAL", 5000 + n % 20 * 10, 1, Side.BUY)
                for n in range(first, first + 1000)
            )
            window.session._post(Update(0, NOW, tuple(prints)))
            workstation.app.processEvents()
        until = time.monotonic() + 60
        while window.docks["tape"].panel.model.size() < TAPE_ROWS and time.monotonic() < until:
            workstation.app.processEvents()
        peak.extend(
            [window.docks["tape"].panel.model.size(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]
        )
        workstation.close()

    when_online(workstation, Connection.read(Path(folder) / "connection.toml"), fill)
    megabytes = peak[1] / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"Peak memory with {peak[0]:,} tape rows: {megabytes:.0f} MB (target 250)")
    return peak[0] == TAPE_ROWS and megabytes <= 250


def table(folder):
    """Orders with random prices, into a visible table sorted by price, painted after each batch."""
    from PySide6.QtCore import Qt
    from PySide6.QtWidgets import QTableWidget, QTableWidgetItem, QWidget

    from engine.client import Mirror
    from engine.protocol.instrument import Instrument
    from engine.protocol.terms import Side
    from engine.protocol.trading import Order
    from workstation.models.registers import order_columns
    from workstation.models.table import RecordModel
    from workstation.widgets.table_view import TableView

    app, chance, mirror = application(folder).app, random.Random(1), Mirror()
    mirror.apply([Instrument("COAL", "B", "", 2, 1)])
    columns = [column for column in order_columns(mirror, False) if not column.hidden]
    price = [column.title for column in columns].index("Price")
    orders = [
        Order(n + 1, NOW, "COAL", Side.BUY, chance.randint(1, 10**6), 1, "", "") for n in range(TABLE_ROWS)
    ]

    def rate(view, absorb):
        view.setSortingEnabled(True)
        view.sortByColumn(price, Qt.SortOrder.AscendingOrder)
        view.resize(1000, 300)
        view.window().resize(1000, 300)
        view.window().show()
        began = time.perf_counter()
        for first in range(0, TABLE_ROWS, TABLE_BATCH):
            absorb(orders[first : first + TABLE_BATCH])
            app.processEvents()
        took = time.perf_counter() - began
        view.window().hide()
        return TABLE_ROWS / took

    def into_widget(batch):
        # As Qt advises: sorting is off while a batch goes in.
        widget.setSortingEnabled(False)
        first = widget.rowCount()
        widget.setRowCount(first + len(batch))
        for row, order in enumerate(batch, first):
            for place, column in enumerate(columns):
                widget.setItem(row, place, QTableWidgetItem(column.text(order)))
        widget.setSortingEnabled(True)

    model, widget, holder = (
        RecordModel(columns, lambda order: order.number),
        QTableWidget(0, len(columns)),
        QWidget(),
    )
    ours, theirs = rate(TableView(model, holder), model.upsert), rate(widget, into_widget)
    print(
        f"Sorted table: {ours:,.0f} rows/s; QTableWidget {theirs:,.0f}; {ours / theirs:.1f} times (target 10)"
    )
    return ours >= 10 * theirs


def one_launch(folder):
    """`birzha terminal` itself, with the sign-in filled in as soon as it shows."""
    from PySide6.QtCore import QTimer

    from engine.cli import main
    from workstation.app import Workstation

    def sign_in_and_run(workstation, run=Workstation.run):
        def opened(window):
            window.show()
            workstation.app.processEvents()
            window.repaint()
            print("usable" if window.ticket.send.isEnabled() else "broken", flush=True)
            QTimer.singleShot(0, workstation.close)

        workstation.window_opened.connect(opened)
        dialog = workstation.sign_in_dialog
        dialog.user.setText(os.environ["USER_CODE"])
        dialog.password.setText(os.environ["PASSWORD"])
        QTimer.singleShot(0, dialog.ok.click)
        run(workstation)

    Workstation.run = sign_in_and_run
    sys.argv[1:] = ["terminal", "--connection", f"{folder}/connection.toml"]
    main()


def launch(folder):
    """From starting the process to a painted, signed-in trader's window."""
    times = []
    for _ in range(LAUNCHES):
        began = time.perf_counter()
        with start(__spec__.name, "one_launch", folder) as terminal:
            assert terminal.stdout.readline() == "usable\n"
            times.append(time.perf_counter() - began)
    print(f"Launch: median {statistics.median(times):.2f} s, worst {max(times):.2f} s (target 2)")
    return statistics.median(times) <= 2


def main():
    if len(sys.argv) > 2:
        return not globals()[sys.argv[1]](sys.argv[2])

    from tests.support.floor import X, Y, Z
    from tests.support.live import PASSWORD, LiveEngine, build_exchange

    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(USER_CODE=X, PASSWORD=PASSWORD, BIRZHA_CONFIG_DIR=folder)
        build_exchange(Path(folder))
        with closing(LiveEngine(Path(folder))) as engine:
            # Without a trade the chart would have nothing to work indicators out from.
            engine.client(Y).sell("COAL", 1, 5000)
            engine.client(Z).buy("COAL", 1, 5000)
            names = sys.argv[1:] or ("idle", "lag", "tape", "table", "launch")
            return max(subprocess.call([sys.executable, "-m", __spec__.name, name, folder]) for name in names)


if __name__ == "__main__":
    sys.exit(main())
