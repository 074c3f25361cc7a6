"""The connection file that an exchange hands to its desks. It holds no secret."""

import json
import re
import tomllib
from pathlib import Path
from typing import Annotated

import msgspec

from engine.protocol.base import Value

DEFAULT_ADDRESS = "127.0.0.1:7150"
MAX_FILE_BYTES = 64 * 1024
_ADDRESS = re.compile(r"(?P<host>[A-Za-z0-9][A-Za-z0-9.-]*|\[[0-9A-Fa-f:]+\]):(?P<port>[0-9]{1,5})")
Key = Annotated[str, msgspec.Meta(pattern=r"^[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}\Z")]


class BadConnectionFile(Exception):
    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is not a usable connection file: {cause}")
        self.cause = str(cause)


def split_address(address: str) -> tuple[str, int]:
    """Raises ValueError unless the address is HOST:PORT."""
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match["port"]) < 65536:
        raise ValueError(f"{address!r} is not an address of the form HOST:PORT")
    return match["host"], int(match["port"])


def notepad_text(content: bytes) -> str:
    """Notepad saves with a byte-order mark, sometimes as UTF-16."""
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("it must be saved as UTF-8") from None


class Connection(Value, frozen=True):
    """`next_key` is one that the engine will change to."""

    exchange: str
    addresses: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    server_key: Key
    next_key: Key | None = None

    @property
    def keys(self) -> tuple[str, ...]:
        return (self.server_key, self.next_key) if self.next_key else (self.server_key,)

    def __post_init__(self) -> None:
        for address in self.addresses:
            split_address(address)

    @classmethod
    def read(cls, path: Path) -> "Connection":
        try:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES)
            return msgspec.convert(tomllib.loads(notepad_text(content)), cls)
        except OSError as error:
            raise BadConnectionFile(path, error.strerror) from error
        except (ValueError, RecursionError, msgspec.ValidationError) as error:
            raise BadConnectionFile(path, error) from error

    def write(self, path: Path) -> None:
        fields = msgspec.to_builtins(self).items()
        lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in fields]
        path.write_text("".join(lines), encoding="utf-8")
