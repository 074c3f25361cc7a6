"""What is cheap to check of the lower bounds. `python run.py lowest` installs them, and runs this too."""

import tomllib
from datetime import date, timedelta

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from engine.protocol.periods import is_working_day
from tests.support.live import ROOT


def requirements():
    description = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    project = description["project"]
    groups = description["build-system"]["requires"], project["dependencies"]
    lines = [line for group in (*groups, *project["optional-dependencies"].values()) for line in group]
    return [wanted for wanted in map(Requirement, lines) if wanted.name != "birzha"]


def test_every_dependency_has_a_lower_bound():
    assert [r.name for r in requirements() if ">=" not in {part.operator for part in r.specifier}] == []


def test_every_dependency_is_pinned_within_its_bounds():
    lines = (ROOT / "packaging" / "constraints.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for wanted in requirements():
        name = canonicalize_name(wanted.name)
        versions = [part.version for pin in pins if pin.name == name for part in pin.specifier]
        assert versions, f"{name} is not pinned"
        assert all(version in wanted.specifier for version in versions), f"{wanted} is pinned at {versions}"


@pytest.mark.rule("SPB 7.1")
def test_the_calendar_knows_every_day_off_of_2026():
    """Article 112 of the Labour Code, with 3 and 4 January moved to 9 January and 31 December."""
    year = [date(2026, 1, 1) + timedelta(days) for days in range(365)]
    unusual = [f"{day:%d.%m}" for day in year if is_working_day(day) != (day.weekday() < 5)]
    new_year = ["01.01", "02.01", "05.01", "06.01", "07.01", "08.01", "09.01"]
    assert unusual == [*new_year, "23.02", "09.03", "01.05", "11.05", "12.06", "04.11", "31.12"]
