import re

import pytest

from engine.protocol.archive import Form, PreviewReport, Report, Scope
from engine.protocol.refusals import Refused
from tests.support.floor import FIRM_X, FIRM_Y, X, Y
from tests.support.trading_day import read
from tests.workstation.test_office import deal, page, plain


@pytest.mark.rule("SPIMEX 4.5")
def test_a_trader_reads_and_saves_the_statement_of_an_own_account(seat, engine, file_dialog, tmp_path):
    deal(engine, 7, 5010)
    panel = page(seat, seat.open(X), "office", "Documents")
    assert not panel.scope.account.isVisible()
    seat.pick(panel.form_kind, "Statement of account")
    seat.wait(lambda: f"{FIRM_X}-G1" in panel.page.toPlainText())
    assert not panel.scope.instrument.isVisible()
    assert FIRM_Y not in panel.page.toPlainText()
    seat.fill(panel.scope, account=f"{FIRM_X}-M1\n")
    seat.wait(
        lambda: (
            re.search(
                r"Given for a trade.*35 070\.00.*Closing", text := plain(panel.page.toPlainText()), re.S
            )
            and f"{FIRM_X}-G1" not in text
        )
    )
    file_dialog(tmp_path / "a.csv")
    seat.click(panel.save_csv)
    seat.wait(lambda: "a.csv" in panel.status.text())
    assert {row["Account"] for row in read(tmp_path / "a.csv")} == {f"{FIRM_X}-M1"}

    anothers = Report(Form.STATEMENT, Scope(participant=FIRM_X, account=f"{FIRM_X}-M1"))
    with pytest.raises(Refused, match="There is no account"):
        engine.client(Y).request(PreviewReport(anothers))
