"""`python run.py lowest`: installs each dependency at its lower bound, and runs the main job on that.

It uses the standard library alone, and an environment of its own that is made anew each time.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / "build" / "lowest"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
EXTRAS = "metrics", "postgres", "test"
# These have no wheels, and are plain Python.
FROM_SOURCE = "docopt,font-roboto"
# Between them these tests use every library that the product imports.
MAIN_JOB = (
    "tests/packaging/test_dependencies.py",
    "tests/server/test_sign_in.py",
    "tests/server/test_passwords.py",
    "tests/server/test_second_factor.py",
    "tests/fix/test_gateway_process.py",
    "tests/reports/test_documents.py",
    "tests/imports/test_tables.py",
    "tests/imports/test_lists.py",
    "tests/imports/test_orders.py",
    "tests/core/auctions/test_calls.py",
    "tests/faults/test_upkeep.py",
    "tests/faults/test_journal.py",
    "tests/workstation/test_end_to_end.py",
    "tests/workstation/test_market_panels.py",
    "tests/workstation/test_second_factor.py",
    "tests/workstation/test_speech.py",
    "tests/workstation/test_demo.py",
)


def at_bound(requirement: str) -> str:
    """Exactly, since a resolver asked for the lowest would pass over a bound that cannot be installed."""
    return requirement.replace(">=", "==")


def run(*arguments: object, failure: str) -> None:
    # With no time zones of the system's, as on Windows, they come from tzdata.
    environment = os.environ | {"PYTHONTZPATH": ""}
    if subprocess.call([PYTHON, "-m", *map(str, arguments)], cwd=ROOT, env=environment):
        sys.exit(failure)


def main(pytest_arguments: list[str]) -> None:
    description = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    project = description["project"]
    oldest = project["requires-python"].removeprefix(">=")
    if oldest != f"{sys.version_info.major}.{sys.version_info.minor}":
        sys.exit(f"Run this with Python {oldest}: the oldest releases have no wheels for later ones.")
    wanted = [*description["build-system"]["requires"], *project["dependencies"]]
    wanted += [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    lowest = [at_bound(line) for line in wanted if not line.startswith("birzha[")]
    print("Installing", *lowest, flush=True)
    venv.create(VENV, clear=True, symlinks=sys.platform != "win32", with_pip=True)
    pip = "pip", "install", "--quiet", "--disable-pip-version-check"
    wheels = "--only-binary", ":all:", "--no-binary", FROM_SOURCE
    run(
        *pip, *wheels, *lowest, failure="A lower bound cannot be installed from wheels; pip says which above."
    )
    run(*pip, "--no-deps", "--no-build-isolation", ".", failure="The lowest hatchling cannot build Birzha.")
    run("pytest", *(pytest_arguments or MAIN_JOB), failure="Birzha does not work on its lower bounds.")
    print("Birzha works on its lower bounds.")


if __name__ == "__main__":
    main(sys.argv[1:])
