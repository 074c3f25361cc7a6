"""The key by which a gateway vouches for a broker's address. Any client can call itself a gateway."""

import hmac
import logging
from contextlib import suppress

from engine.common.private_files import write_private
from engine.protocol.gateway import KEY_FILE, proof_of
from engine.protocol.queries import SignIn
from engine.server.folder import DataFolder
from engine.server.port import Caller

log = logging.getLogger(__name__)


class GatewayKey:
    """It is a digest of the engine's own, so a standby or a restored folder has the same."""

    def __init__(self, folder: DataFolder) -> None:
        self._key = hmac.digest(folder.secret_key(), KEY_FILE.encode(), "sha256").hex().encode()
        self._has_warned, path = False, folder.path / KEY_FILE
        with suppress(OSError):
            if path.read_bytes() == self._key and not path.stat().st_mode & 0o077:
                return
        try:
            write_private(path, self._key)
        except OSError as error:
            log.warning("Cannot write %s: %s", path, error)

    def origin(self, request: SignIn, caller: Caller) -> str:
        """The address against which a guess is counted."""
        gateway = request.gateway
        if not (gateway and gateway.proof):
            return caller.address
        if hmac.compare_digest(
            gateway.proof.encode(), proof_of(self._key, request.user, gateway.address).encode()
        ):
            return gateway.address.rpartition(":")[0].strip("[]")
        if not self._has_warned:
            self._has_warned = True
            log.warning("A gateway at %s has another %s than this engine's", caller.address, KEY_FILE)
        return caller.address
