"""What both ends of the wire ask of a ZeroMQ socket."""

import zmq

# As plain numbers: arithmetic on the library's flags costs more than the call.
_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)


def has_input(socket: "zmq.Socket[bytes]") -> bool:
    events: int = socket.get(_EVENTS)  # type: ignore[assignment]
    return events & _READABLE != 0
