"""The gateway on a thread of the test's own process, where its limits and clocks are within reach."""

import socket
import threading
import time

from engine.fix.acceptor import Acceptor
from engine.fix.connection_file import ConnectionFile
from engine.fix.endpoint import Endpoint
from engine.fix.folder import GatewayFolder
from engine.fix.limits import Limits
from engine.fix.reception import Reception
from engine.fix.tls import Tls
from engine.protocol.clock import MINUTE
from tests.support.fix import PATIENCE_SECONDS, LiveGateway, distant_hour

# No wait ends anything unless a test asks for it.
_PATIENT = dict.fromkeys(
    ("logon_seconds", "sign_in_seconds", "engine_away_seconds", "overflow_seconds", "stall_seconds"), 3600
)
# Or the system would hold as many megabytes as it saw fit.
_SEND_BUFFER_BYTES = 256 * 1024


class ThreadGateway(LiveGateway):
    def __init__(self, engine, path, tls=False, name="BIRZHA", **limits):
        self.folder, self._brokers, endpoint = GatewayFolder(path), [], Endpoint.parse("127.0.0.1:0")
        self.folder.sessions.mkdir(parents=True)
        listener, context = endpoint.bind(), Tls.own(self.folder, endpoint).context if tls else None
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self.address, self.certificate = listener.getsockname(), self.folder.certificate if tls else None
        exchange, limits = (
            ConnectionFile(engine.folder.connection_file, self.folder),
            Limits(**_PATIENT | limits),
        )
        reception = Reception(exchange, self.folder, name, distant_hour() * 60 * MINUTE, limits)
        self._acceptor = Acceptor(listener, context, reception, limits)
        self._thread = threading.Thread(target=self._acceptor.run, daemon=True)
        self._thread.start()

    def skip(self, seconds):
        """Puts its loop's clock so far ahead."""
        self._acceptor._loop.time = lambda: time.monotonic() + seconds

    def kill(self):
        self._acceptor.stop()
        self._thread.join(PATIENCE_SECONDS)
        assert not self._thread.is_alive()
