"""Rulebook profiles from TOML files."""

import tomllib
from pathlib import Path
from typing import Any

import msgspec

from engine.common.resources import RESOURCES
from engine.protocol.directory import Profile
from engine.protocol.periods import check_periods
from engine.protocol.refusals import Refused

BUILT_IN = RESOURCES / "profiles"


class BadProfile(Exception):
    pass


def read_profile(path: Path) -> Profile:
    try:
        fields = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if "based_on" in fields:
            fields = _built_in(str(fields.pop("based_on"))) | fields
        # A misspelt choice must not quietly become the default.
        if unknown := sorted(fields.keys() - set(Profile.__struct_fields__)):
            raise ValueError(f"there is no setting called {unknown[0]!r}")
        profile = msgspec.convert({**fields, "name": path.stem}, Profile)
        check_periods(profile.timetable, profile.auction != "none")
        return profile
    except (OSError, ValueError, msgspec.ValidationError, Refused) as error:
        raise BadProfile(f"the profile {path} cannot be read: {error}") from error


def _built_in(name: str) -> dict[str, Any]:
    known = {path.stem: path for path in BUILT_IN.glob("*.toml")}
    if name not in known:
        raise ValueError(f"there is no built-in profile called {name!r}")
    fields = tomllib.loads(known[name].read_text("utf-8"))
    return (_built_in(fields.pop("based_on")) if "based_on" in fields else {}) | fields


def read_profiles(*folders: Path) -> dict[str, Profile]:
    """The built-in profiles, then those in the folders, which win."""
    paths = [path for folder in (BUILT_IN, *folders) for path in sorted(folder.glob("*.toml"))]
    return {path.stem: read_profile(path) for path in paths}
