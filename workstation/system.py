"""Finds the system libraries that Qt lacks, before Qt starts and blames the wrong one.

It uses the standard library alone, because run.py calls it too.
"""

import ctypes
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

FONTS = "fonts"
# Debian names a library's package after the file and its version, but for these.
_DEBIAN_EXCEPTIONS = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}
_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    chosen = os.environ.get("QT_QPA_PLATFORM", "")
    if chosen.startswith(("offscreen", "minimal")):
        return False
    return bool(os.environ.get("WAYLAND_DISPLAY") or (os.environ.get("DISPLAY") and _x_server_answers()))


@cache
def _x_server_answers() -> bool:
    """DISPLAY often outlives its server, and Qt then aborts."""
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True
    xcb.xcb_connect.restype = ctypes.c_void_p
    # Left open: a server resets when its last client leaves, just as Qt would be connecting.
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))


def missing_libraries(on_screen: bool) -> list[str]:
    """Names like `libxcb-icccm.so.4`, and FONTS if there is not one font."""
    spec = importlib.util.find_spec("PySide6")
    if not sys.platform.startswith("linux") or spec is None or spec.origin is None or not shutil.which("ldd"):
        return []
    qt = Path(spec.origin).parent / "Qt"
    parts = ["lib/libQt6Widgets.so.6", "lib/libQt6OpenGLWidgets.so.6", "lib/libQt6PrintSupport.so.6"]
    if on_screen:
        parts.append("plugins/platforms/libqxcb.so")
    present = [str(qt / part) for part in parts if (qt / part).exists()]
    report = subprocess.run(["ldd", *present], capture_output=True, text=True, check=False).stdout
    missing = sorted(set(re.findall(r"(\S+) => not found", report)))
    fonts = (font for folder in _FONT_FOLDERS for font in Path(folder).expanduser().rglob("*.[ot]t[fc]"))
    return missing if next(fonts, None) else [*missing, FONTS]


def debian_package(library: str) -> str:
    if library == FONTS:
        return "fonts-dejavu-core"
    stem, _, version = library.lower().partition(".so.")
    if not version:
        # A package's name already.
        return library
    return _DEBIAN_EXCEPTIONS.get(library, f"{stem}-{version}" if stem[-1].isdigit() else stem + version)


def install_commands(missing: list[str]) -> list[list[str]]:
    """To be run as root. None, where the package manager is not one that we know."""
    if shutil.which("apt-get"):
        packages = sorted(set(map(debian_package, missing)))
        return [["apt-get", "update"], ["apt-get", "install", "-y", "--no-install-recommends", *packages]]
    for manager, font in (("dnf", "dejavu-sans-fonts"), ("zypper", "dejavu-fonts")):
        if shutil.which(manager):
            return [
                [
                    manager,
                    "install",
                    "-y",
                    *(font if name == FONTS else f"{name}()(64bit)" for name in missing),
                ]
            ]
    return []


def advice(missing: list[str]) -> str:
    commands = " && ".join(f"sudo {shlex.join(command)}" for command in install_commands(missing))
    remedy = f"Install them with:\n  {commands}" if commands else "Install the packages that provide them."
    return f"Qt needs these, which this system lacks: {', '.join(missing)}.\n{remedy}"


def install(missing: list[str]) -> None:
    """If that can be done without asking. On Debian the name of a package will do too."""
    if not missing or sys.platform == "win32":
        return
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if prefix and (not shutil.which("sudo") or subprocess.call([*prefix, "true"], stderr=subprocess.DEVNULL)):
        return
    print(f"Installing {', '.join(missing)}", file=sys.stderr)
    for command in install_commands(missing):
        unattended = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", *command]
        subprocess.call(unattended, stdin=subprocess.DEVNULL, stdout=sys.stderr)


def _main() -> int:
    """Install what is missing, or else say how."""
    if missing := missing_libraries(has_display()):
        install(missing)
        missing = missing_libraries(has_display())
    if missing:
        print(advice(missing), file=sys.stderr)
    return bool(missing)


if __name__ == "__main__":
    sys.exit(_main())
