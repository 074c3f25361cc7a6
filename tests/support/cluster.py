"""A leader and a standby on one PostgreSQL database, set up as docs/operations.md says."""

import signal
from contextlib import suppress

from msgspec.structs import replace

from engine.server.health import last_report
from engine.store.postgres import LEASE_SECONDS
from tests.support.live import LiveEngine, eventually
from tests.support.postgres import ask
from tests.support.restores import back_up, restored


def lengthen_leases(url):
    """By an hour each, so that a stall of the machine moves the lead nowhere. One can still be given up."""
    ask(
        url,
        """CREATE FUNCTION lengthen() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN NEW.expires := NEW.expires + interval '1 hour'; RETURN NEW; END $$;
        CREATE TRIGGER lengthen BEFORE UPDATE OF expires ON birzha_lease
            FOR EACH ROW EXECUTE FUNCTION lengthen();
        UPDATE birzha_lease SET expires = expires WHERE expires > clock_timestamp()""",
    )


class Cluster:
    def __init__(self, data, url, steady=False, **settings):
        """If `steady`, the first engine leads until it is stopped, or the test calls `let_leases_run_out`."""
        self.url = url
        first = LiveEngine(data, journal=url, **settings)
        if steady:
            lengthen_leases(url)
        second = LiveEngine(restored(back_up(first, "copy"), "standby"), expected="Standing by")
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

    def let_leases_run_out(self):
        usual = f"clock_timestamp() + interval '{LEASE_SECONDS} seconds'"
        ask(
            self.url,
            f"DROP FUNCTION lengthen CASCADE; UPDATE birzha_lease SET expires = least(expires, {usual})",
        )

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
            found = sorted((each.role, each.batch, each.batches_behind) for each in reports)
            return found == [("leader", last, 0), ("standby", last, 0)]

        eventually(alike)

    def epochs(self):
        """Of each batch in turn. Two leaders at once would make them go back."""
        return [epoch for (epoch,) in ask(self.url, "SELECT epoch FROM birzha_journal ORDER BY batch")]
