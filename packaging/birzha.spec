# PyInstaller's recipe, for Linux and Windows alike. `python run.py package` runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

HERE = Path(SPECPATH)
ROOT = HERE.parent
# Qt's plugins for these would bring QML, GTK and network libraries that nothing here uses.
UNUSED = (
    "egldeviceintegrations", "generic", "networkinformation", "tls", "libqeglfs", "EglFS", "EglFs", "libqlinuxfb",
    "libqminimalegl", "libqvkkhrdisplay", "libqvnc", "libqgtk3", "libqpdf", "virtualkeyboard",
)  # fmt: skip

analysis = Analysis(
    [str(HERE / "launch.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "forms"), "engine/_data/forms"),
        (str(ROOT / "resources"), "engine/_data/resources"),
        *collect_data_files("font_roboto"),
        # The calendar will not load without the names of its days off.
        *collect_data_files("holidays", includes=["**/RU.mo"]),
        # Our entry points, and every library's licence.
        *copy_metadata("birzha", recursive=True),
    ],
    hiddenimports=["workstation.cli", *collect_submodules("holidays.countries")],
    excludes=["tkinter", "pytest", "hypothesis", "mypy", "quickfix", "setuptools", "readline"],
)


def wanted(entry):
    name = Path(entry[0])
    if name.suffix == ".qm":
        return name.stem.endswith(("_ru", "_en"))
    # It records where the checkout was.
    if name.name == "direct_url.json":
        return False
    return "PySide6" not in entry[1] or not any(word in part for word in UNUSED for part in name.parts)


def program(name, console):
    options = [("X utf8", None, "OPTION")]
    return EXE(modules, analysis.scripts, options, exclude_binaries=True, name=name, console=console, upx=False)


modules = PYZ(analysis.pure)
programs = [program("birzha", True)]
if sys.platform == "win32":
    programs.append(program("birzha-terminal", False))
files = [entry for entry in (*analysis.binaries, *analysis.datas) if wanted(entry)]
COLLECT(*programs, files, name="birzha", upx=False)
