"""A PostgreSQL server of the test's own, on loopback."""

import getpass
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.ports import free_address

# The server refuses to run as root.
_OWNER = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
# An engine gives a connection two seconds, and then says only that the server is away.
PATIENTLY = "connect_timeout=60"


def programs():
    """The folder with the server's programs, or None."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    return Path(found[0]).resolve().parent if found[0] else None


class Postgres:
    def __init__(self, replica_of=None, syncs=True):
        """One that never `syncs` does not wait for a busy disk, and loses nothing while the machine runs."""
        self._fsync = "on" if syncs else "off"
        self.folder, self.address = Path(tempfile.mkdtemp(prefix="birzha-pg-")), free_address()
        self._data, self._names = self.folder / "data", itertools.count()
        shutil.chown(self.folder, _OWNER or getpass.getuser())
        if replica_of:
            self._run("pg_basebackup", "-d", replica_of.url(), "-R", "--checkpoint=fast", "--no-sync")
        else:
            self._run("initdb", "-U", "birzha", "-A", "trust", "--no-sync", "--no-locale", "-E", "UTF8")
        self.start()

    def url(self, database="postgres"):
        return f"postgresql://birzha@{self.address}/{database}"

    def new_database(self):
        name = f"exchange{next(self._names)}"
        ask(self.url(), f"CREATE DATABASE {name}")
        return f"{self.url(name)}?{PATIENTLY}"

    def start(self):
        port = self.address.partition(":")[2]
        options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        options += f" -c fsync={self._fsync}"
        self._run("pg_ctl", "start", "--wait", "-l", self.folder / "log", "-o", options)

    def crash(self):
        """With no checkpoint, so that the next start recovers from the log."""
        self._run("pg_ctl", "stop", "--wait", "-m", "immediate")

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def require_password_of(self, role):
        rules = self._data / "pg_hba.conf"
        rules.write_text(f"host all {role} 127.0.0.1/32 scram-sha-256\n{rules.read_text()}")
        self._run("pg_ctl", "reload")

    def close(self):
        if (self._data / "postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self.folder)

    def _run(self, program, *arguments):
        command = [programs() / program, *arguments, "-D", self._data]
        run = subprocess.run(
            command, user=_OWNER, cwd=self.folder, capture_output=True, timeout=120, check=False
        )
        assert run.returncode == 0, run.stderr


def ask(url, statement):
    with psycopg.connect(url, autocommit=True) as db:
        cursor = db.execute(statement)
        return cursor.fetchall() if cursor.description else None
