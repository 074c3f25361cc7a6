import shutil
from contextlib import closing

import pytest

from tests.support.fix import LiveGateway
from tests.support.live import LiveEngine


def run_gateway(engine, path):
    with closing(LiveGateway(engine, path)) as live:
        yield live
    assert "Traceback" not in live.log.read_text(), live.log.read_text()


@pytest.fixture
def gateway(engine, tmp_path):
    """For one test, which may kill it or its `engine`."""
    yield from run_gateway(engine, tmp_path / "fix")


@pytest.fixture(scope="module")
def shared_engine(exchange_template, tmp_path_factory):
    folder = shutil.copytree(exchange_template, tmp_path_factory.mktemp("shared") / "data")
    with closing(LiveEngine(folder)) as live:
        yield live
    assert "Traceback" not in live.log.read_text()


@pytest.fixture(scope="module")
def module_gateway(shared_engine, tmp_path_factory):
    yield from run_gateway(shared_engine, tmp_path_factory.mktemp("gateway") / "fix")


@pytest.fixture
def shared_gateway(module_gateway):
    """One for the module, before `shared_engine`. A test's brokers are hung up after it."""
    yield module_gateway
    module_gateway.hang_up()
