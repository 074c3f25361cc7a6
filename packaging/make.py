"""`python run.py package [deb]`: builds into dist/, and starts what it built."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from ctypes.util import find_library
from importlib.metadata import version
from pathlib import Path
from string import Template

from workstation import system

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD, DIST = ROOT / "build", ROOT / "dist"
BUNDLE = DIST / "birzha"
PLATFORMS = "x86_64-manylinux_2_36", "aarch64-manylinux_2_36", "x86_64-pc-windows-msvc"
PATIENCE_SECONDS = 900
DEBIAN_FILES = {
    "usr/share/applications/birzha.desktop": HERE / "debian" / "birzha.desktop",
    "usr/share/icons/hicolor/scalable/apps/birzha.svg": ROOT / "resources" / "icons" / "birzha.svg",
    "usr/share/doc/birzha/README.md": ROOT / "README.md",
    "lib/systemd/system/birzha-engine.service": HERE / "debian" / "birzha-engine.service",
    "lib/systemd/system/birzha-fix.service": HERE / "debian" / "birzha-fix.service",
    "DEBIAN/postinst": HERE / "debian" / "postinst",
    "DEBIAN/prerm": HERE / "debian" / "prerm",
}


def run(*command: object, environment: dict[str, str] | None = None) -> str:
    words = [str(part) for part in command]
    done = subprocess.run(
        words,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        env=environment,
        timeout=PATIENCE_SECONDS,
        check=False,
    )
    if done.returncode:
        sys.exit(f"{done.stdout}Failed with {done.returncode}: {' '.join(words)}")
    return done.stdout


def resolve() -> None:
    """From wheels, so that no machine needs a compiler. The two that have none are plain Python."""
    for target in PLATFORMS:
        pins = run(
            *(sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-annotate", "--no-header"),
            *(ROOT / "pyproject.toml", "--extra", "postgres", "--extra", "metrics"),
            *(
                "--constraint",
                HERE / "constraints.txt",
                "--only-binary",
                ":all:",
                "--no-binary",
                "docopt",
                "--no-binary",
                "font-roboto",
            ),
            *("--python-platform", target, "--python-version", "3.11"),
        ).splitlines()
        print(f"{target}: {len(pins)} packages, with {next(pin for pin in pins if 'pyside6' in pin)}")


def equip() -> None:
    """The bundle takes X11's libraries from this machine, so they are needed even where it has no screen."""
    if not sys.platform.startswith("linux"):
        return
    system.install(system.missing_libraries(on_screen=True))
    if missing := system.missing_libraries(on_screen=True):
        sys.exit(system.advice(missing))
    # Where these cannot be installed, PyInstaller names them.
    if shutil.which("apt-get"):
        tools = [] if shutil.which("objdump") else ["binutils"]
        python = f"python{sys.version_info.major}.{sys.version_info.minor}"
        if sys.base_prefix == "/usr" and not find_library(python):
            tools.append(f"lib{python}")
        system.install(tools)


def bundle() -> None:
    places = "--distpath", DIST, "--workpath", BUILD / "bundle"
    run(
        sys.executable,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level",
        "WARN",
        *places,
        HERE / "birzha.spec",
    )
    print(f"{BUNDLE}: {kilobytes(BUNDLE) // 1024} MB")


def start_bundle() -> None:
    """With nothing on the path: each role's window on the bundle's engine, a gateway, the documents."""
    kept = {name: os.environ[name] for name in ("DISPLAY", "XAUTHORITY", "SYSTEMROOT") if name in os.environ}
    with tempfile.TemporaryDirectory() as scratch:
        folder, program = Path(scratch), BUNDLE / "birzha"
        homes = "HOME", "USERPROFILE", "TEMP", "BIRZHA_CONFIG_DIR"
        bare = kept | dict.fromkeys((*homes, "PATH"), scratch) | {"LANG": "C.UTF-8"}
        data = "--data", folder / "demo"
        for role in ("trader", "operator", "makler", "admin"):
            picture = "--screenshot", BUILD / f"{role}.png"
            run(program, "demo", *data, "--role", role, *picture, "--seconds", 2, environment=bare)
        run(
            program,
            "demo",
            *data,
            "--fix",
            "--screenshot",
            folder / "fix.png",
            "--seconds",
            1,
            environment=bare,
        )
        run(program, "fix", "--quickfix", folder / "quickfix", environment=bare)
        for name in ("trades.pdf", "trades.xlsx"):
            run(program, "report", "trades", *data, "--out", folder / name, environment=bare)
        print(run(program, "verify", *data, environment=bare), end="")
    print(f"It ran; the windows' pictures are in {BUILD}")


def debian_package() -> None:
    tree = BUILD / "deb"
    shutil.rmtree(tree, ignore_errors=True)
    os.umask(0o022)
    shutil.copytree(BUNDLE, tree / "opt" / "birzha", symlinks=True)
    for name in ("docs", "examples"):
        manual = tree / "usr" / "share" / "doc" / "birzha" / name
        shutil.copytree(ROOT / name, manual, ignore=shutil.ignore_patterns("__pycache__"))
    for name, source in DEBIAN_FILES.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, tree / name)
        (tree / name).chmod(0o755 if name.startswith("DEBIAN") else 0o644)
    (tree / "usr" / "bin").mkdir()
    (tree / "usr" / "bin" / "birzha").symlink_to("/opt/birzha/birzha")
    control = Template((HERE / "debian" / "control").read_text("utf-8")).substitute(
        version=version("birzha"),
        architecture=run("dpkg", "--print-architecture").strip(),
        kilobytes=kilobytes(tree),
        glibc=platform.libc_ver()[1],
    )
    (tree / "DEBIAN" / "control").write_text(control, "utf-8")
    print(run("dpkg-deb", "--root-owner-group", "-Zxz", "-z1", "--build", tree, DIST), end="")


def kilobytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*")) // 1024


def main(arguments: list[str]) -> None:
    if arguments == ["resolve"]:
        resolve()
    elif arguments in ([], ["deb"]):
        if arguments and not shutil.which("dpkg-deb"):
            sys.exit("A Debian package is built on Debian or Ubuntu: there is no dpkg-deb here.")
        equip()
        bundle()
        start_bundle()
        if arguments:
            debian_package()
    else:
        sys.exit("usage: python run.py package [deb | resolve]")


if __name__ == "__main__":
    main(sys.argv[1:])
