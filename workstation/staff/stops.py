"""The staff's register of stops."""

from engine.protocol.stops import Stop
from workstation.context import Context
from workstation.i18n import tr
from workstation.staff.scans import add_scan, scan_of
from workstation.stops.columns import stop_columns
from workstation.widgets.tables import MirrorPanel


def stop_register(context: Context) -> MirrorPanel[Stop]:
    panel = MirrorPanel(context, Stop, stop_columns(context.mirror, True), tr("No stops"), newest_first=True)
    panel.add_filter(
        lambda: [("", tr("All stops")), ("open", tr("Open stops"))], lambda stop, _: stop.state.is_open
    )
    add_scan(panel, scan_of, button=False)
    return panel
