"""Getting a paper's scan back from the engine."""

from typing import cast

from engine.protocol.desk import Scan
from engine.protocol.messages import Answer
from engine.protocol.queries import GetScan
from engine.protocol.trading import Origin
from workstation import wording
from workstation.widgets import dialogs
from workstation.widgets.panel import Panel


def save_scan(panel: Panel, origin: Origin | None) -> None:
    if origin:
        fetch_scan(panel, origin.scan)


def fetch_scan(panel: Panel, digest: str) -> None:
    def arrived(answer: Answer) -> None:
        if answer.refusal:
            dialogs.inform(panel, wording.refusal(answer.refusal))
            return
        scan, tell = cast(Scan, answer.records[0]), panel.context.focus.told.emit
        dialogs.save(panel, f"scan.{scan.extension}", lambda path: path.write_bytes(scan.content), tell)

    panel.session.send(GetScan(digest), panel, arrived)
