"""Messages that came ahead of their turn, and when to ask for those before them."""

from engine.fix.wire.message import Message

MOST_QUEUED = 2_000
MOST_QUEUED_BYTES = 2**20


class Gap:
    """Past its limits it keeps only the highest number, and the rest is asked for again."""

    def __init__(self) -> None:
        # None stands for a message that was acted on at once, and has only its number left to be counted.
        self._queue: dict[int, Message | None] = {}
        self._bytes = self._highest = self._asked_through = 0

    def add(self, number: int, message: Message | None) -> None:
        self._highest = max(self._highest, number)
        fits = len(self._queue) < MOST_QUEUED and self._bytes + _size(message) <= MOST_QUEUED_BYTES
        if fits and number not in self._queue:
            self._queue[number] = message
            self._bytes += _size(message)

    def __contains__(self, number: int) -> bool:
        return number in self._queue

    def pop(self, number: int) -> Message | None:
        message = self._queue.pop(number)
        self._bytes -= _size(message)
        return message

    def drop_below(self, number: int) -> None:
        for passed in [each for each in self._queue if each < number]:
            self.pop(passed)

    def is_open(self, expected: int) -> bool:
        return expected <= self._highest

    def must_ask(self, expected: int) -> bool:
        """One request covers all that had come by then. True counts as having asked."""
        if self._asked_through < expected <= self._highest:
            self._asked_through = self._highest
            return True
        return False


def _size(message: Message | None) -> int:
    return int(message.get(9, "0")) if message else 0
