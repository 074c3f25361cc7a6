"""A leader and a standby on one PostgreSQL database, set up as docs/operations.md says."""

import signal
from contextlib import suppress

from msgspec.structs import replace

from engine.server.health import last_report
from tests.support.live import LiveEngine, birzha, eventually
from tests.support.postgres import ask


class Cluster:
    def __init__(self, data, url, **settings):
        self.url = url
        first = LiveEngine(data, journal=url, **settings)
        assert birzha("backup", "--data", data, "--out", data.parent / "copy.zip").returncode == 0
        assert birzha("restore", data.parent / "copy.zip", "--data", data.parent / "standby").returncode == 0
        second = LiveEngine(data.parent / "standby", expected="Standing by")
        self.engines = first, second
        self.connection = replace(
            first.connection, addresses=first.connection.addresses + second.connection.addresses
        )
        first.connection = second.connection = self.connection

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for engine in self.engines:
            with suppress(ProcessLookupError):
                engine.child.process.send_signal(signal.SIGCONT)
            engine.close()

    def leader(self):
        """As the database has it."""
        query = "SELECT holder FROM birzha_lease WHERE expires > clock_timestamp()"
        holder = eventually(lambda: ask(self.url, query))[0][0]
        return next(engine for engine in self.engines if holder.endswith(engine.folder.settings().listen))

    def wait_until_alike(self):
        """Every engine has the whole journal, and one of them leads."""

        def alike():
            reports = [last_report(engine.folder) for engine in self.engines]
            last = ask(self.url, "SELECT max(batch) FROM birzha_journal")[0][0]
            return sorted((each.role, each.batch) for each in reports) == [
                ("leader", last),
                ("standby", last),
            ]

        eventually(alike)

    def epochs(self):
        """Of each batch in turn. Two leaders at once would make them go back."""
        return [epoch for (epoch,) in ask(self.url, "SELECT epoch FROM birzha_journal ORDER BY batch")]
