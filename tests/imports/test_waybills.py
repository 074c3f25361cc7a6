"""The delivery controller's file, against contract 1: 600 t, and 630 t at most."""

import pytest

from engine.protocol.shipping import ConfirmShipment
from tests.support.floor import TODAY
from tests.support.lists import Registry
from tests.support.shipping import Shipping

pytestmark = pytest.mark.rule("SPIMEX 9.22")


@pytest.fixture
def registry():
    registry = Registry.__new__(Registry)
    vars(registry).update(vars(Shipping()))
    return registry


@pytest.mark.parametrize(
    "content",
    [
        "Сделка;Накладная;Дата отгрузки;Масса нетто, т\n1;007;21.12.2026;62,45",
        "№ договора;№ накладной;Дата;Вес, кг\n№ 1;007;21.12.26;62 450",
        "Реестр\nДоговор;Ж/д накладная;Дата;Отгружено\nДоговор: 1\n;007;21.12.2026;62,45 т\nИтого;;;62,45",
        "trade,waybill,date,tonnage,ticker\n1,007,2026-12-21,62.45,c0",
    ],
)
def test_a_waybill_is_read_as_controllers_write_it(registry, content):
    assert registry.outcomes("waybills", content) == [ConfirmShipment(1, "007", TODAY, 62_450)]


def test_each_bad_row_names_its_cause_and_the_tolerance_counts_the_rows_above(registry):
    rows = {
        "1;А1;21.12.2026;600;": None,
        "1;а 1;21.12.2026;1;": "Row 2 already lists this",
        "1;А2;21.12.2026;30,5;": "at most 30 more",
        "9;А3;21.12.2026;1;": "Trade 9 has no delivery contract",
        "1;А4;22.12.2026;1;": "dated from 2026-12-21 to 2026-12-21",
        "1;А5;21.12.2026;1,2345;": "more than 3 decimal places",
        "1;А6;21.12.2026;1;WAGON": "Trade 1 is in C0",
        "1;А7;21.12.2026;0;": "cannot be 0",
        "1;;21.12.2026;1;": "The cell is empty",
        "1;А8;21.12.2026;30;": None,
    }
    outcomes = registry.outcomes("waybills", "\n".join(["Сделка;Накладная;Дата;Масса;Инструмент", *rows]))
    for outcome, cause in zip(outcomes, rows.values(), strict=True):
        assert cause in outcome if cause else isinstance(outcome, ConfirmShipment)


def test_a_file_loaded_again_pays_nothing_and_never_changes_a_waybill(registry):
    content = "Сделка;Накладная;Дата;Масса\n1;А1;21.12.2026;62,45\n1;А2;21.12.2026;60"
    registry.load("waybills", content)
    again, changed = registry.outcomes("waybills", content.replace(";60", ";61"))
    assert (again, "already there with “60”" in changed) == ("repeat", True)
    assert registry.state.supplies[1].paid == 612_250_00
