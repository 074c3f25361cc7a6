import os
import re
import shutil

import pytest
from hypothesis import settings

from tests.support.floor import Floor
from tests.support.live import LiveEngine, build_exchange
from tests.support.raw import RawClient

os.environ["QT_QPA_PLATFORM"] = os.environ.get("BIRZHA_TEST_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        for mark in item.iter_markers("rule"):
            for clause in mark.args:
                if not re.fullmatch(r"(SPIMEX|SPB|SPVB|SPVB-R|MOEX) (App\. )?\d[\d.()]*", clause):
                    raise pytest.UsageError(f"{item.nodeid}: {clause!r} is not an exchange and a clause")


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
def engine(data_folder):
    live = LiveEngine(data_folder)
    yield live
    live.close()
    assert "Traceback" not in live.log.read_text()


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
