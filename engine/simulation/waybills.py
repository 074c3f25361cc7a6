"""The demo's delivery controller: it confirms a wagon at a time, a week ahead of each contract's schedule."""

import random
from collections.abc import Iterable
from datetime import date, timedelta

from engine.protocol.shipping import ConfirmShipment, Supply

AHEAD = timedelta(days=7)
# A wagon is loaded to within so much of its lot, in thousandths.
UNDERLOAD = 20


def waybills_due(supplies: Iterable[Supply], today: date) -> list[ConfirmShipment]:
    due = []
    for supply in supplies:
        if not supply.state.is_open or today < supply.start:
            continue
        lot = supply.quantity // supply.lots
        wagons = max(
            (quantity // lot for day, quantity in supply.schedule if day <= today + AHEAD), default=0
        )
        for wagon in range(len(supply.waybills) + 1, wagons + 1):
            number, weight = (
                f"ЭУ{supply.number:04}{wagon:03}",
                lot - lot * random.randint(0, UNDERLOAD) // 1000,
            )
            due.append(ConfirmShipment(supply.number, number, today, weight, last=wagon == supply.lots))
    return due
