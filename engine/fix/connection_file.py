"""The connection file, read again as it changes, and held to the exchange that the folder has served."""

import logging
from pathlib import Path

from engine.common.private_files import write_private
from engine.fix.folder import CannotStart, GatewayFolder
from engine.protocol.connection import BadConnectionFile, Connection
from engine.protocol.gateway import KEY_FILE, proof_of

MOST_KEY_BYTES = 256
log = logging.getLogger(__name__)


class ConnectionFile:
    """Two exchanges number their orders and trades alike, so one's sessions would hide the other's fills."""

    def __init__(self, path: Path, folder: GatewayFolder) -> None:
        self._path, self._folder, self._complaint = path, folder, ""
        self._key_trouble = ""
        self.connection = self._adopt(Connection.read(path))

    def read_again(self) -> None:
        """A file that cannot be used leaves the last good one in force."""
        try:
            if (connection := Connection.read(self._path)) != self.connection:
                self.connection = self._adopt(connection)
                log.info("%s has changed, and is in force", self._path)
            self._complaint = ""
        except (BadConnectionFile, CannotStart, OSError) as error:
            if str(error) != self._complaint:
                self._complaint = str(error)
                log.warning("The earlier connection file stays in force: %s", error)

    def vouch(self, user: str, address: str) -> str:
        """By the key that lies beside the file. Without one there is no proof."""
        path, before = self._path.with_name(KEY_FILE), self._key_trouble
        try:
            with path.open("rb") as file:
                key, self._key_trouble = file.read(MOST_KEY_BYTES).strip(), ""
        except OSError as error:
            self._key_trouble = str(error)
            if self._key_trouble != before:
                log.warning("Without the exchange's key, all brokers share one lock-out: %s", error)
            return ""
        return proof_of(key, user, address)

    def outdates(self, earlier: Connection) -> bool:
        """Whether a link that was made with the `earlier` one may never find the engine again."""
        now = self.connection
        return now.server_key not in earlier.keys or not set(now.addresses) <= set(earlier.addresses)

    def _adopt(self, connection: Connection) -> Connection:
        """A change of key names the old and the new together for a while, which links them."""
        folder, keys = self._folder, {key.encode() for key in connection.keys}
        is_bound = folder.exchange_keys.exists() and any(folder.sessions.iterdir())
        known = set(folder.exchange_keys.read_bytes().split()) if is_bound else set()
        if known and not known & keys:
            raise CannotStart(
                f"{folder.path} holds the sessions of an exchange with another key than {self._path} names. "
                "Give another exchange a folder of its own. "
                f"If this is the same one with a new key, delete {folder.exchange_keys}"
            )
        if not keys <= known:
            write_private(folder.exchange_keys, b"\n".join(sorted(known | keys)))
        return connection
