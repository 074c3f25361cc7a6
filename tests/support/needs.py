"""The system packages that tests need. Run as a module, it installs those that it can."""

import os
import shutil
import sys

import pytest

from tests.support.postgres import programs
from workstation import system

# Set by .ci/run: a test that lacks something fails, and does not skip.
IN_CI = "BIRZHA_CI"
_DEBIAN_PACKAGES = {"Xvfb": "xvfb", "openbox": "openbox", "xdotool": "xdotool", "setxkbmap": "x11-xkb-utils"}


def lacking_for_journeys():
    """By the names of Debian's packages."""
    tools = [package for program, package in _DEBIAN_PACKAGES.items() if not shutil.which(program)]
    return sorted({*tools, *map(system.debian_package, system.missing_libraries(on_screen=True))})


def require_for_journeys():
    if not sys.platform.startswith("linux"):
        _do_without("the journeys need Linux, for its X server")
    if missing := lacking_for_journeys():
        _do_without(f"the journeys lack packages; on Debian: apt-get install {' '.join(missing)}")


def require_postgres():
    if not programs():
        _do_without("PostgreSQL's server is not installed; on Debian: apt-get install postgresql")


def require_browser():
    if not shutil.which("chromium"):
        _do_without("the site's test lacks a browser; on Debian: apt-get install chromium")


def _do_without(reason):
    (pytest.fail if os.environ.get(IN_CI) else pytest.skip)(reason)


if __name__ == "__main__" and shutil.which("apt-get"):
    # PostgreSQL starts a service of its own, which is not for a test command to do on somebody's machine.
    server = ["postgresql"] if os.environ.get(IN_CI) and not programs() else []
    # Nor is a browser put there unasked.
    browser = ["chromium"] if os.environ.get(IN_CI) and not shutil.which("chromium") else []
    system.install([*lacking_for_journeys(), *server, *browser])
