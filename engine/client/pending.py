"""A request that awaits its answer, and the future by which its owner can withdraw it."""

import math
import threading
from concurrent.futures import Future

from msgspec import Struct

from engine.protocol.messages import Answer, Body
from engine.protocol.refusals import Reason, Refusal


class Withdrawable(Future[Answer]):
    def __init__(self) -> None:
        super().__init__()
        # Taken once: by its owner to withdraw it, or by the link to send or refuse it.
        self._choice = threading.Lock()

    def cancel(self) -> bool:
        with self._condition:
            if self._choice.acquire(False) and super().cancel():
                # Or `concurrent.futures.wait` would wait for it for ever.
                self.set_running_or_notify_cancel()
            return self.cancelled()

    def claim(self) -> bool:
        """False if it is over already. From then on its owner cannot withdraw it."""
        if self._choice.acquire(False):
            return self.set_running_or_notify_cancel()
        return self.running()


class Pending(Struct):
    id: str
    body: Body
    message: bytes
    future: Withdrawable
    # Its caller chose its id, so an earlier copy may have run, and only the engine can say.
    named: bool
    # By the monotonic clock, and by the wall clock, which alone runs while the machine sleeps.
    made: tuple[float, float]
    # By the monotonic clock, for one that is never sent.
    expires: float = math.inf
    before_a_restore: bool = False

    @property
    def may_have_run(self) -> bool:
        return self.named or self.future.running()

    def refuse(self, reason: Reason) -> None:
        if self.future.claim():
            self.future.set_result(Answer(self.id, refusal=Refusal.of(reason)))
