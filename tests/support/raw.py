"""A client written from docs/protocol.md alone: plain ZeroMQ and MessagePack, none of our classes."""

import os

import zmq
from msgspec import msgpack

from tests.support.live import PASSWORD


class RawClient:
    def __init__(self, connection, context=None, **options):
        self.context = context or zmq.Context()
        self.socket = self.context.socket(zmq.DEALER)
        self.socket.curve_publickey, self.socket.curve_secretkey = zmq.curve_keypair()
        self.socket.curve_serverkey = connection.server_key.encode()
        self.socket.routing_id = b"r" + os.urandom(16)
        self.socket.linger, self.socket.rcvtimeo = 0, 60_000
        for name, value in options.items():
            setattr(self.socket, name, value)
        self.socket.connect(f"tcp://{connection.addresses[0]}")
        self.frames = []

    def send(self, request_id, kind, **fields):
        self.socket.send(msgpack.encode({"id": request_id, "body": {"type": kind, **fields}}))

    def reply(self):
        """The next message that is not an update."""
        for _ in range(100_000):
            self.frames.append(self.socket.recv())
            message = msgpack.decode(self.frames[-1])
            if message["type"] != "update":
                return message
        raise AssertionError("only updates came")

    def ask(self, request_id, kind, **fields):
        self.send(request_id, kind, **fields)
        return self.reply()

    def sign_in(self, user, password=PASSWORD, edition=1):
        return self.ask("hello", "sign_in", version=1, user=user, password=password, edition=edition)

    def close(self):
        self.context.destroy()
