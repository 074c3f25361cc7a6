"""What the workstation remembers between runs, in one JSON file. It holds no password."""

import logging
import os
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import platformdirs
from msgspec import Meta, Struct

from engine.protocol.connection import Connection

log = logging.getLogger(__name__)


class SavedConnection(Struct):
    connection: Connection
    user: str = ""


class PanelState(Struct):
    kind: str
    options: dict[str, str] = {}


class Layout(Struct):
    """`panels` maps a dock's name to its contents; the bytes are Qt's own."""

    geometry: bytes
    docks: bytes
    panels: dict[str, PanelState]
    # Qt forgets it on a screen of another size. None in the layouts of earlier releases.
    maximized: bool | None = None


class Alert(Struct, frozen=True, order=True):
    ticker: str
    above: bool
    price: Decimal


MAX_PERIOD = 500
Period = Annotated[int, Meta(ge=2, le=MAX_PERIOD)]
Periods = Annotated[tuple[Period, ...], Meta(max_length=3)]
Level = Annotated[float, Meta(gt=0, le=1e19)]
# The start of a bar, and a price.
Anchor = tuple[Annotated[int, Meta(ge=0, le=10**18)], Level]


class Indicators(Struct, frozen=True, omit_defaults=True):
    simple: Periods = ()
    exponential: Periods = ()
    bollinger: tuple[Period, Annotated[float, Meta(gt=0, le=10)]] | None = None
    rsi: Period | None = None
    macd: tuple[Period, Period, Period] | None = None
    volume_by_price: bool = False


class ChartSetup(Struct, frozen=True, omit_defaults=True):
    """What is drawn on an instrument's chart. Prices are as they are shown."""

    indicators: Indicators = Indicators()
    levels: tuple[Level, ...] = ()
    trends: tuple[tuple[Anchor, Anchor], ...] = ()


class Preferences(Struct):
    version: int = 1
    language: Literal["ru", "en"] = "ru"
    theme: Literal["dark", "light"] = "dark"
    colour_blind: bool = False
    font_size: Annotated[int, Meta(ge=7, le=20)] = 9
    fill_notices: bool = True
    connections: list[SavedConnection] = []
    keys: dict[str, str] = {}
    # By role, then by name; the empty name is the layout as it was last left.
    layouts: dict[str, dict[str, Layout]] = {}
    # By user, since people may share a desk.
    watch_lists: dict[str, dict[str, list[str]]] = {}
    alerts: dict[str, list[Alert]] = {}
    # The exchange's time of the last notice that was shown.
    told_until: dict[str, int] = {}
    # By user, then by ticker.
    charts: dict[str, dict[str, ChartSetup]] = {}
    # By user: the .tri file that was being watched when the window closed.
    watched_files: dict[str, str] = {}


def default_path() -> Path:
    folder = os.environ.get("BIRZHA_CONFIG_DIR") or platformdirs.user_config_dir("birzha", appauthor=False)
    return Path(folder) / "workstation.json"


class PreferenceFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.values = Preferences()
        try:
            content = path.read_bytes()
        except OSError:
            return
        # Setting by setting, so that one this release cannot read does not cost the others.
        try:
            fields = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
        except (ValueError, RecursionError, msgspec.DecodeError) as error:
            self._set_aside(content, error)
            return
        for field in msgspec.structs.fields(Preferences):
            try:
                if field.name in fields:
                    setattr(self.values, field.name, msgspec.json.decode(fields[field.name], type=field.type))
            except msgspec.DecodeError as error:
                self._set_aside(content, error)

    def save(self) -> None:
        self._write(self.path, msgspec.json.format(msgspec.json.encode(self.values)))

    def _set_aside(self, content: bytes, error: Exception) -> None:
        copy = self.path.with_suffix(".damaged.json")
        log.warning("%s could not be read whole (%s); a copy is kept as %s", self.path, error, copy)
        self._write(copy, content)

    @staticmethod
    def _write(path: Path, content: bytes) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_suffix(f".{os.getpid()}.new")
            unfinished.write_bytes(content)
            unfinished.replace(path)
        except OSError as error:
            log.warning("%s cannot be saved: %s", path, error)
