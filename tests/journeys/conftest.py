import shutil
from contextlib import ExitStack, closing

import pytest

from tests.journeys.person import Person
from tests.journeys.week import Week, listings
from tests.support.live import build_exchange
from tests.support.needs import require_for_journeys


def pytest_itemcollected(item):
    """A journey can take minutes on a busy machine. Each of its waits has a limit of its own."""
    item.add_marker(pytest.mark.timeout(3600))


@pytest.fixture(scope="session")
def week_template(tmp_path_factory):
    require_for_journeys()
    path = tmp_path_factory.mktemp("week")
    build_exchange(path, listings())
    return path


@pytest.fixture
def week(week_template, tmp_path):
    with closing(Week(shutil.copytree(week_template, tmp_path / "data"))) as made:
        yield made


@pytest.fixture
def person(week, tmp_path):
    with ExitStack() as people:
        yield lambda user: people.enter_context(closing(Person(user, week.connection_file, tmp_path)))
