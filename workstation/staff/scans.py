"""Getting a paper's scan back from the engine."""

from collections.abc import Callable
from typing import TypeVar, cast

from engine.protocol.desk import Draft, Scan
from engine.protocol.messages import Answer
from engine.protocol.queries import GetScan
from engine.protocol.stops import Stop
from engine.protocol.trading import Order
from workstation import wording
from workstation.i18n import tr
from workstation.widgets import dialogs
from workstation.widgets.panel import Panel
from workstation.widgets.table_panel import TablePanel

T = TypeVar("T")


def scan_of(record: Order | Draft | Stop) -> str:
    return record.origin.scan if record.origin else ""


def add_scan(panel: TablePanel[T], digest: Callable[[T], str], button: bool = True) -> None:
    """The action that saves it, for the rows that have one."""
    panel.add_row_action(
        tr("Save the scan…"), lambda row: _fetch(panel, digest(row)), lambda row: bool(digest(row)), button
    )


def _fetch(panel: Panel, digest: str) -> None:
    def arrived(answer: Answer) -> None:
        if answer.refusal:
            dialogs.inform(panel, wording.refusal(answer.refusal))
            return
        scan, tell = cast(Scan, answer.records[0]), panel.context.focus.told.emit
        dialogs.save(panel, f"scan.{scan.extension}", lambda path: path.write_bytes(scan.content), tell)

    panel.session.send(GetScan(digest), panel, arrived)
