"""The engine's health for Prometheus. It names no participant and no price."""

from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from engine.protocol.connection import split_address
from engine.server.health import Reporter
from engine.server.port import CannotListen

_GAUGES = {
    "batch": "The journal's last batch",
    "batches_behind": "How far a standby is behind the shared journal",
    "active_orders": "Orders on the market",
    "trades_today": "Trades of the trading day",
    "sessions": "Signed-in connections",
    "free_disk_bytes": "Free space for the data folder",
    "store_log_bytes": "The size of SQLite's log, which a long reader makes grow",
    "replicated": "1 if PostgreSQL syncs each commit to its disk and to a replica",
}
_COUNTERS = {
    "commands": "Commands run",
    "turned_away": "Requests refused before the rules: unreadable, too fast, or a failed sign-in or query",
    "busy_seconds": "Time that the matching thread has worked",
}


class _Figures(Collector):
    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter

    def collect(self) -> Iterator[Metric]:
        health = self._reporter.latest
        yield GaugeMetricFamily("birzha_leader", "1 if this engine leads", health.role == "leader")
        yield GaugeMetricFamily("birzha_reported_seconds", "When the engine last took these", health.reported)
        for name, meaning in _GAUGES.items():
            yield GaugeMetricFamily(f"birzha_{name}", meaning, getattr(health, name))
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"birzha_{name}", meaning, getattr(health, name))


@contextmanager
def served(address: str, reporter: Reporter) -> Iterator[None]:
    registry, (host, port) = CollectorRegistry(), split_address(address)
    registry.register(_Figures(reporter))
    ProcessCollector(registry=registry)
    try:
        server, _ = start_http_server(port, host.strip("[]"), registry)
    except OSError as error:
        raise CannotListen(f"cannot serve metrics on {address}: {error.strerror}") from error
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
