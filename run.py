"""Sets Birzha up in .venv and runs it. It needs nothing but Python 3.11 or later.

python run.py          the demo
python run.py test     every check; further arguments go to pytest
python run.py bench    the engine's speed beside its baselines; with `all`, the long measures too
python run.py package  the bundle of the workstation; see docs/packaging.md
python run.py lowest   the main job on the lowest versions that pyproject.toml allows
python run.py ARGS...  birzha ARGS...
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
PINS = ROOT / "packaging" / "constraints.txt"
EXTRAS = {"test": "[test]", "bench": "[bench]", "package": "[bundle]"}
NEED_QT = ("demo", "terminal", "test")
SOURCE_CHECKS = (
    ("lint-imports",),
    ("ruff", "check"),
    ("ruff", "format", "--check"),
    ("mypy",),
    ("mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32"),
)


def call(*command: object, **options: object) -> int:
    process = subprocess.Popen([str(part) for part in command], **options)  # type: ignore[call-overload]
    while True:
        try:
            return int(process.wait())
        except KeyboardInterrupt:
            # The child has had the same Ctrl+C, and is stopping in good order.
            continue


def install(extras: str) -> None:
    """Once, and again whenever the pins, the project's description or its place change."""
    wanted = hashlib.sha256(
        PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    ).hexdigest()
    stamp = VENV / ("installed" + extras)
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Setting up .venv; the first time takes a minute or two.", file=sys.stderr, flush=True)
    if not PYTHON.exists() or call(PYTHON, "-m", "pip", "--version", stdout=subprocess.DEVNULL):
        try:
            venv.create(VENV, clear=True, symlinks=os.name != "nt", with_pip=True)
        except (OSError, subprocess.CalledProcessError, SystemExit):
            sys.exit("Python cannot make .venv here. On Debian or Ubuntu: sudo apt-get install python3-venv")
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    if call(
        *pip, "--constraint", PINS.relative_to(ROOT), "--editable", "." + extras, cwd=ROOT, stdout=sys.stderr
    ):
        sys.exit("The packages could not be installed; pip says why above.")
    stamp.write_text(wanted)


def check(pytest_arguments: "list[str]") -> int:
    if not pytest_arguments or any("journeys" in argument for argument in pytest_arguments):
        call(PYTHON, "-m", "tests.support.needs", cwd=ROOT)
    if pytest_arguments:
        return abs(call(BIN / "pytest", *pytest_arguments, cwd=ROOT))
    # Hundreds of engines are started, and each would compile the source anew where Python keeps no bytecode.
    call(PYTHON, "-m", "compileall", "-q", "engine", "workstation", cwd=ROOT)
    # The tests spend some of their time waiting, so the source is checked meanwhile and reported on after.
    with tempfile.TemporaryFile() as findings, ThreadPoolExecutor(1) as beside:
        options = {"cwd": ROOT, "stdout": findings, "stderr": findings}
        workers = "--numprocesses", min(4, (os.cpu_count() or 1) + 1), "--dist", "worksteal"
        checks = [beside.submit(call, BIN / tool, *rest, **options) for tool, *rest in SOURCE_CHECKS]
        codes = [call(BIN / "pytest", *workers, cwd=ROOT)]
        codes += [done.result() for done in checks]
        findings.seek(0)
        sys.stdout.buffer.write(findings.read())
    return max(map(abs, codes))


def main() -> int:
    if sys.version_info < (3, 11):
        sys.exit("Birzha needs Python 3.11 or later; this is " + sys.version.split()[0])
    arguments = sys.argv[1:]
    if not arguments or (arguments[0].startswith("-") and arguments[0] != "--help"):
        arguments.insert(0, "demo")
    job, *rest = arguments
    if job == "lowest":
        return call(sys.executable, ROOT / "packaging" / "lowest.py", *rest)
    install(EXTRAS.get(job, ""))
    if job in NEED_QT and call(PYTHON, "-P", ROOT / "workstation" / "system.py"):
        return 1
    if job == "test":
        return check(rest)
    if job == "bench":
        return call(PYTHON, "-m", "tests.benchmarks.speed", *rest, cwd=ROOT)
    if job == "package":
        return call(PYTHON, ROOT / "packaging" / "make.py", *rest)
    return call(PYTHON, "-P", "-m", "engine", *arguments)


if __name__ == "__main__":
    sys.exit(main())
