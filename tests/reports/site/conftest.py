import shutil

import pytest

from tests.support.disclosure import publish, run_three_days


@pytest.fixture(autouse=True)
def unsynced(monkeypatch):
    """Syncing each of a site's files is most of these tests' time, and none of them cuts the power."""
    monkeypatch.setattr("engine.reports.site.output.os.fsync", lambda descriptor: None)


@pytest.fixture(scope="session")
def published(exchange_template, tmp_path_factory):
    """A folder with `data` and its `site`. Not to be changed."""
    folder = tmp_path_factory.mktemp("published")
    run_three_days(shutil.copytree(exchange_template, folder / "data"))
    publish(folder / "data", folder / "site")
    return folder


@pytest.fixture
def site(published):
    return published / "site"


@pytest.fixture
def copy(published, tmp_path):
    """The data and the site, to change."""
    shutil.copytree(published, tmp_path / "copy")
    return tmp_path / "copy" / "data", tmp_path / "copy" / "site"
