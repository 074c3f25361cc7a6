"""After the year of tests/support/year.py: its statements, bills, papers and public site."""

import re
import shutil
from collections import Counter, defaultdict
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from engine.protocol.billing import Bill
from engine.protocol.papers import IssuedPaper
from engine.store import past
from engine.store.schema import open_checked
from engine.store.verify import verify
from tests.reports.test_account_statement import figure, statement
from tests.support.bourse import FIRM_I
from tests.support.disclosure import contents, publish
from tests.support.floor import FIRM_X, FIRM_Y, FIRM_Z
from tests.support.year import END, live_a_year

MONTHS = [date(2026, 12, 1), *(date(2027, month, 1) for month in range(1, 13)), END]
STILL_OPEN = (
    "orders tenders deliveries supplies contracts corporate_actions entitlements shortfalls debts defaulters "
    "risks dated dues fines bills"
)


def registered(year, kind, table):
    with closing(open_checked(year.folder.database)) as db:
        return list(past.records(db, kind, f"{table} ORDER BY number", {}))


@pytest.mark.rule("SPIMEX 18.3", "SPIMEX 18.6", "SPIMEX 18.9", "SPIMEX 19.8", "SPVB 1(12)", "SPB 15.6")
def test_after_a_whole_year_every_statement_agrees_and_nothing_is_open(exchange_template, tmp_path):
    year = live_a_year(shutil.copytree(exchange_template, tmp_path / "data"))
    assert year.restarts >= 4
    verify(year.folder.database)
    check_statements(year, tmp_path / "statement.csv")
    check_nothing_is_open(year.state)
    bills = registered(year, Bill, "bills")
    check_bills(bills)
    check_papers(bills, registered(year, IssuedPaper, "papers"))
    check_the_site_names_nobody(year, tmp_path / "site")


def check_statements(year, out):
    """Each month opens as the last one closed, and each day moves what the terms say."""
    balances, moved = defaultdict(Decimal), defaultdict(Decimal)
    for since, after in pairwise(MONTHS):
        for row in statement(year.folder.database, out, since=since, until=after - timedelta(days=1)):
            key, amount = (row["Account"], row["Asset"]), figure(row["Credit"]) - figure(row["Debit"])
            balances[key] += amount
            moved[date(*map(int, reversed(row["Date"].split(".")))), *key] += amount
            assert figure(row["Balance"]) == balances[key]
    assert nonzero(moved) == nonzero(year.expected)
    ledger = year.state.balances | year.state.funds
    assert nonzero(balances) == nonzero(
        {key: Decimal(each.amount) / (100 if key[1] == "RUB" else 1) for key, each in ledger.items()}
    )


def nonzero(sums):
    return {key: amount for key, amount in sums.items() if amount}


def check_nothing_is_open(state):
    assert nonzero({name: getattr(state, name) for name in STILL_OPEN.split()}) == {}
    assert not any(each.reserved or each.incoming or each.outgoing for each in state.balances.values())
    assert not any(issue.arrears for issue in state.issues.values())
    assert not any(state.in_transit.values())
    assert state.instruments["NOTE"].listing == "ended"


def check_bills(bills):
    """4,880 ₽ is 4,000 ₽ without VAT, so a tonne's fee is 2.40 ₽: 24 ₽ on ten, and 1,440 ₽ on ten wagons."""
    december, _, february, march, april, _, june, *_ = MONTHS
    expected = Counter({(FIRM_I, december): 1_000_000_00, (FIRM_Z, june): 10_000_00})
    for n, month in enumerate(MONTHS[:12], 1):
        expected.update({(FIRM_X, month): n * 24_00 + 3300_00, (FIRM_Y, month): n * 24_00})
    expected.update({(firm, month): 1440_00 for firm in (FIRM_Y, FIRM_Z) for month in (february, march)})
    # Ten days at 0.05% of 1,536 ₽.
    expected[FIRM_Y, april] += 7_68
    assert sorted((b.participant, b.month, b.total) for b in bills) == sorted(
        (*key, total) for key, total in expected.items()
    )
    assert all(bill.closed and not bill.unpaid for bill in bills)


def check_papers(bills, papers):
    for kind, count in (("invoice", 28), ("act", 27), ("vat_invoice", 27), ("demand", 1)):
        assert [paper.serial for paper in papers if paper.kind == kind] == list(range(1, count + 1))
    for paper in papers:
        bill = bills[paper.contents.bill - 1]
        taxed = [charge.amount for charge in bill.charges if charge.kind not in ("fine", "interest")]
        assert paper.participant == bill.participant
        assert sum(line.amount for line in paper.lines) == (
            bill.total if paper.is_for_payment else sum(taxed)
        )
        assert sum(line.vat for line in paper.lines) == sum(round(amount * 22 / 122) for amount in taxed)


def check_the_site_names_nobody(year, site):
    publish(year.folder.path, site)
    text = "\n".join(f"{name}\n{body.decode()}" for name, body in contents(site).items()).casefold()
    assert all(part in text for part in ("2027-11-01", "ore_s2", "торгов нет"))
    state = year.state
    owners = [*state.participants.values(), *state.clients.values()]
    secrets = [*state.accounts, *state.users, *(owner.code for owner in owners), "ЭА0208", "ПП-1"]
    secrets += [owner.name.split("«")[-1].rstrip("»") for owner in owners] + [o.person for o in owners]
    secrets += [user.name.split()[0] for user in state.users.values()]
    assert [each for each in filter(None, secrets) if re.search(rf"(?<!\w){each.casefold()}", text)] == []
