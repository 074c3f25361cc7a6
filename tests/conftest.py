import gc
import os
import re
import shutil
import sys
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from tests.support.bourse import (
    ISSUER,
    V,
    W,
    firm_commands,
    funding_commands,
    future_command,
    fx_commands,
    tender_commands,
)
from tests.support.floor import Floor
from tests.support.live import LiveEngine, build_exchange
from tests.support.needs import require_postgres
from tests.support.nursery import ForkedChild
from tests.support.postgres import Postgres
from tests.support.raw import RawClient
from tests.support.trading_day import Office

os.environ["QT_QPA_PLATFORM"] = os.environ.get("BIRZHA_TEST_PLATFORM", "offscreen")
# The tests start hundreds of processes. Each would compile the source anew, and start threads for algebra.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if sys.platform == "linux":
    LiveEngine.launch = ForkedChild
_UNTIMED = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("seeded", _UNTIMED, derandomize=True, max_examples=150)
settings.register_profile("wide", _UNTIMED, derandomize=False, max_examples=5000)
if os.environ.get("BIRZHA_SEEDS"):
    settings.load_profile("wide")
else:
    settings.load_profile("seeded")
    # Hypothesis also draws on the constants of whatever modules the earlier tests have loaded, and has no
    # setting against it. Only the wide search may.
    pytest.MonkeyPatch().setattr(
        "hypothesis.internal.conjecture.providers.is_local_module_file", lambda _: False
    )


def pytest_addoption(parser):
    parser.addoption("--rule", help="run only the tests of this clause and its parts, such as 'SPVB 8.1'")


def clauses_of(item):
    return [clause for mark in item.iter_markers("rule") for clause in mark.args]


def pytest_collection_modifyitems(config, items):
    for item in items:
        for clause in clauses_of(item):
            if not re.fullmatch(r"(SPIMEX|SPB|SPVB|SPVB-R|MOEX) (App\. )?\d[\d.()]*", clause):
                raise pytest.UsageError(f"{item.nodeid}: {clause!r} is not an exchange and a clause")
    if wanted := config.getoption("--rule"):
        pattern = re.compile(re.escape(wanted) + r"(?!\d)")
        items[:] = [item for item in items if any(map(pattern.match, clauses_of(item)))]


def pytest_collection_finish():
    """What is loaded by now stays, so the collection after each interface test need not look through it."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def floor():
    return Floor()


@pytest.fixture(scope="session")
def exchange_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template")
    build_exchange(path)
    return path


@pytest.fixture
def data_folder(exchange_template, tmp_path):
    return shutil.copytree(exchange_template, tmp_path / "data")


@pytest.fixture
def office(data_folder):
    office = Office(data_folder)
    yield office
    office.store.close()


@pytest.fixture(scope="session")
def bourse_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("bourse")
    commands = *firm_commands(), *tender_commands(), *funding_commands(), *fx_commands(), future_command()
    build_exchange(path, commands, (ISSUER, V, W))
    return path


@pytest.fixture(scope="session")
def postgres():
    require_postgres()
    with closing(Postgres(syncs=False)) as server:
        yield server


@pytest.fixture
def journal_url(postgres):
    return postgres.new_database()


def run_engine(folder):
    live = LiveEngine(folder)
    yield live
    live.close()
    assert "Traceback" not in live.log.read_text()


@pytest.fixture
def engine(data_folder):
    yield from run_engine(data_folder)


@pytest.fixture
def bourse_engine(bourse_template, tmp_path):
    """With the sections and firms of `bourse.py`. A module puts it in place of `engine`."""
    yield from run_engine(shutil.copytree(bourse_template, tmp_path / "data"))


@pytest.fixture
def raw(engine):
    """Makes bare protocol clients, signed in if a user is given."""
    made = []

    def make(user=None, **options):
        made.append(RawClient(engine.connection, **options))
        if user:
            assert made[-1].sign_in(user)["type"] == "welcome"
        return made[-1]

    yield make
    for client in made:
        client.close()
