import shutil
from contextlib import closing

import pytest

from engine.fix.orders.trading import Trading
from engine.protocol.setup import MoveFunds
from tests.fix.orders.chair import Chair
from tests.support.bourse import future_command
from tests.support.floor import FIRM_Z, MONEY
from tests.support.live import LiveEngine, build_exchange
from tests.support.stocks import board_commands, share_commands


@pytest.fixture(scope="session")
def shares_template(tmp_path_factory):
    """With the share S at 100.00 under `moex`, run by hand, and the future IDX. Z has 50,000 ₽."""
    path = tmp_path_factory.mktemp("shares")
    shares = (
        *board_commands("moex", timetable=(), breakers=None),
        *share_commands(precision=2, tick=5, base=100_00),
    )
    poorer = MoveFunds(f"{FIRM_Z}-M1", "RUB", 50_000_00 - MONEY, "2")
    build_exchange(path, (*shares, future_command(), poorer))
    return path


def run_engine(template, folder):
    with closing(LiveEngine(shutil.copytree(template, folder / "data"))) as live:
        yield live
    assert "Traceback" not in live.log.read_text()


@pytest.fixture
def engine(shares_template, tmp_path):
    yield from run_engine(shares_template, tmp_path)


@pytest.fixture(scope="module")
def shared_engine(shares_template, tmp_path_factory):
    yield from run_engine(shares_template, tmp_path_factory.mktemp("shared"))


@pytest.fixture
def seat():
    """Makes chairs, logged on."""
    made = []

    def make(engine, user, part=Trading, **options):
        made.append(chair := Chair(engine, user, part))
        chair.welcome = chair.log_on(**options)
        return chair

    yield make
    for chair in made:
        chair.kill()
        chair.database.close()
