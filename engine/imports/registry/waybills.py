"""The delivery controller's list of waybills."""

from collections.abc import Hashable
from decimal import Decimal

from msgspec.structs import replace

from engine.checks import waybills
from engine.client import Mirror
from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.registry import agreement
from engine.imports.tables import Column, Row
from engine.imports.text import units
from engine.protocol import codes
from engine.protocol.amounts import to_units
from engine.protocol.desk import paper_key
from engine.protocol.instrument import Instrument
from engine.protocol.refusals import Reason, Refused
from engine.protocol.shipping import QUANTITY_PRECISION, ConfirmShipment, Waybill, in_units

COLUMNS = (
    Column(
        "trade",
        "trade no|trade number|contract|contract no"
        "|сделка|номер сделки|№ сделки|договор|номер договора|№ договора",
        required=True,
    ),
    Column(
        "waybill",
        "waybill no|накладная|номер накладной|№ накладной|ж/д накладная|жд накладная",
        required=True,
        individual=True,
    ),
    Column("date", "shipped on|дата|дата отгрузки|дата накладной", required=True),
    Column(
        "quantity",
        "tonnage|weight|net weight|количество|масса|масса нетто|вес|вес нетто|тоннаж|отгружено",
        required=True,
        numeric=True,
        units=units.Takes.GOODS | units.Takes.LOTS,
        individual=True,
    ),
    Column("instrument", "ticker|инструмент|код инструмента|код товара"),
    Column("last", "final|последняя|последняя отгрузка", individual=True),
)


class Waybills:
    """Each row is tried on its contract as the rows above would leave it."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror, self._supplies = mirror, dict(mirror.supplies)
        self._counted = {
            paper_key(each.number): (supply.number, each)
            for supply in self._supplies.values()
            for each in supply.waybills
            if each.quantity
        }
        self._first_rows: dict[Hashable, int] = {}

    def confirmation(self, row: Row) -> ConfirmShipment:
        supply = waybills.contract(self._supplies, row.need("trade", row.read("trade", _trade_number)))
        if codes.normalize(row.text("instrument")) not in ("", supply.ticker):
            cause = Unreadable("Trade {number} is in {ticker}", number=supply.number, ticker=supply.ticker)
            raise row.blame("instrument", cause)
        number = " ".join(row.need("waybill", row.code("waybill")).split())
        quantity = _quantity(row, self._mirror.instruments[supply.ticker])
        last = bool(row.choice("last", values.YES_NO))
        new = Waybill(number, row.need("date", row.day("date")), quantity, 0, last)
        agreement.list_once(row, paper_key(number), self._first_rows)
        if counted := self._counted.get(paper_key(number)):
            trade, old = counted
            if trade != supply.number:
                raise Refused(Reason.WAYBILL_USED, waybill=number, number=trade)
            pairs = {"date": (new.day, old.day), "quantity": (in_units(quantity), in_units(old.quantity))}
            agreement.pass_over(row, old.number, pairs)
        waybills.check_new(supply, new, self._mirror.venue.day)
        self._supplies[supply.number] = replace(supply, waybills=(*supply.waybills, new))
        return ConfirmShipment(supply.number, number, new.day, quantity, last)


def _trade_number(text: str) -> int:
    return values.parse_whole(text.lstrip("№# "))


def _quantity(row: Row, instrument: Instrument) -> int:
    """From a figure in the instrument's unit, in a kindred one, or in lots."""
    figure, given = row.need("quantity", row.decimal("quantity")), row.unit("quantity").of
    times = (
        Decimal(instrument.lot) if given == units.LOT else units.ratio(given or units.OWN, instrument.unit)
    )
    if times is None:
        raise agreement.wrong_unit(row, "quantity", instrument.unit or units.PIECE)
    try:
        quantity = to_units(figure * times, QUANTITY_PRECISION)
    except ValueError:
        cause = Unreadable(
            "{number} has more than {most} decimal places",
            number=f"{figure * times:f}",
            most=QUANTITY_PRECISION,
        )
        raise row.blame("quantity", cause) from None
    if times != 1:
        row.take_as("quantity", f"{in_units(quantity):f} {instrument.unit}".strip())
    return quantity
