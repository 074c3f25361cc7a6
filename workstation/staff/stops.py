"""The staff's register of stops."""

from engine.protocol.stops import Stop
from workstation.context import Context
from workstation.i18n import tr
from workstation.staff.scans import save_scan
from workstation.stops.columns import stop_columns
from workstation.widgets.tables import MirrorPanel


def stop_register(context: Context) -> MirrorPanel[Stop]:
    panel = MirrorPanel(context, Stop, stop_columns(context.mirror, True), tr("No stops"), newest_first=True)
    panel.add_filter(
        lambda: [("", tr("All stops")), ("open", tr("Open stops"))], lambda stop, _: stop.state.is_open
    )
    panel.add_row_action(
        tr("Save the scan…"),
        lambda stop: save_scan(panel, stop.origin),
        lambda stop: bool(stop.origin and stop.origin.scan),
        button=False,
    )
    return panel
