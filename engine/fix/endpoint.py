"""Where the gateway listens, and whether that needs TLS."""

import ipaddress
import os
import socket
from typing import NamedTuple

from engine.fix.folder import CannotStart
from engine.protocol.connection import split_address

BACKLOG = 512


class Endpoint(NamedTuple):
    """`host` is as it was given, and `number` is what it stands for."""

    host: str
    number: str
    port: int

    @classmethod
    def parse(cls, listen: str) -> "Endpoint":
        """Port 0 is any free one."""
        any_port = listen.endswith(":0")
        try:
            host, port = split_address(f"{listen[:-1]}1" if any_port else listen)
            found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        except ValueError:
            raise CannotStart(f"{listen!r} is not an address of the form HOST:PORT") from None
        except OSError as error:
            raise CannotStart(f"cannot listen on {listen}: {error.strerror}") from error
        first = min(found, key=lambda each: each[0] != socket.AF_INET)
        return cls(host, str(first[4][0]), 0 if any_port else port)

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.number).is_loopback

    def needs_tls(self, asked: bool, plain: bool) -> bool:
        """A Logon carries a password, so beyond loopback only the flag turns TLS off."""
        if asked and plain:
            raise CannotStart("--plain-tcp cannot go with --tls or --certificate")
        return asked or not (plain or self.is_loopback)

    def bind(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.number else socket.AF_INET
        try:
            return socket.create_server((self.number, self.port), family=family, backlog=BACKLOG)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise CannotStart(f"cannot listen on {self.host}:{self.port}: {cause}") from error
