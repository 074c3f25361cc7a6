"""The folder that a site goes to. Others' files may stand in it, and are never touched.

A file is ours while it has a digest that the manifest gives for its name. All that changed is written aside
first and then renamed into place, so a reader never meets half a page.
"""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import filelock
import msgspec

OWN_FOLDER = ".birzha-site"
LOCK_WAIT_SECONDS = 60
_NOT_A_FILE = "-"


class SiteError(Exception):
    pass


class Outcome(NamedTuple):
    """`in_the_way` are files of others, or edited by them, that stand where ours belong."""

    written: list[str]
    removed: list[str]
    unchanged: int
    in_the_way: list[str]


class _Manifest(msgspec.Struct):
    files: dict[str, list[str]] = {}
    memory: msgspec.Raw = msgspec.Raw(b"{}")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class Output:
    """`memory` is what the last publication left for the next. It is as public as the site."""

    def __init__(self, root: Path) -> None:
        self._root, self._manifest = root, root / OWN_FOLDER / "manifest.json"
        self._aside = root / OWN_FOLDER / "unfinished"
        try:
            old = msgspec.json.decode(self._manifest.read_bytes(), type=_Manifest)
        except FileNotFoundError:
            old = _Manifest()
        except msgspec.DecodeError as error:
            raise SiteError(f"{self._manifest} is damaged; publish into an empty folder") from error
        self._ours = {name: digests for name, digests in old.files.items() if _stays_inside(name)}
        self.memory = bytes(old.memory)
        self._wanted: dict[str, str] = {}
        self._changed: dict[str, Path] = {}
        self._in_the_way: list[str] = []
        shutil.rmtree(self._aside, ignore_errors=True)
        self._aside.mkdir()

    def put(self, name: str, content: bytes) -> str:
        """Returns the content's digest."""
        new, found = digest(content), self._found(name)
        if found is not None and found != new and found not in self._ours.get(name, ()):
            self._in_the_way.append(name)
            return new
        self._wanted[name] = new
        if found != new:
            self._changed[name] = self._write_aside(str(len(self._changed)), content)
        return new

    def keep(self, files: Mapping[str, str]) -> bool:
        """If all are there with these digests, they stay."""
        whole = all(_stays_inside(name) and self._found(name) == known for name, known in files.items())
        if whole:
            self._wanted.update(files)
        return whole

    def finish(self, memory: bytes) -> Outcome:
        """Files appear in the order in which they were put, so put a page after those that it links to."""
        if self._changed:
            # Whenever this stops, both the old and the new content of a file are known as ours.
            coming = {name: [*self._ours.get(name, ()), self._wanted[name]] for name in self._changed}
            self._save(_Manifest(self._ours | coming, msgspec.Raw(self.memory)))
        for name, aside in self._changed.items():
            _make_folder((self._root / name).parent)
            aside.replace(self._root / name)
        unwanted = self._ours.keys() - self._wanted.keys()
        removed = sorted(name for name in unwanted if self._found(name) in self._ours[name])
        for name in removed:
            (self._root / name).unlink()
        self._save(_Manifest({name: [new] for name, new in self._wanted.items()}, msgspec.Raw(memory)))
        unchanged = len(self._wanted) - len(self._changed)
        return Outcome(list(self._changed), removed, unchanged, self._in_the_way)

    def _found(self, name: str) -> str | None:
        """None if the place is free."""
        path = self._root / name
        try:
            if path.is_symlink() or (path.exists() and not path.is_file()):
                return _NOT_A_FILE
            return digest(path.read_bytes())
        except FileNotFoundError:
            return None
        except (NotADirectoryError, PermissionError):
            return _NOT_A_FILE

    def _save(self, manifest: _Manifest) -> None:
        content = msgspec.json.encode(manifest, order="sorted")
        if not self._manifest.exists() or self._manifest.read_bytes() != content:
            self._write_aside("manifest", content).replace(self._manifest)

    def _write_aside(self, name: str, content: bytes) -> Path:
        path = self._aside / name
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        # The engine keeps its files to itself, and a web server must read these.
        path.chmod(0o644)
        return path


@contextmanager
def writing(root: Path) -> Iterator[Output]:
    """One publication at a time. The folder is left as it was unless `finish` is called."""
    own = root / OWN_FOLDER
    _make_folder(root)
    own.mkdir(mode=0o700, exist_ok=True)
    try:
        with filelock.FileLock(own / "lock", timeout=LOCK_WAIT_SECONDS):
            try:
                yield Output(root)
            finally:
                shutil.rmtree(own / "unfinished", ignore_errors=True)
    except filelock.Timeout:
        raise SiteError(f"another command is publishing in {root}") from None


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        with suppress(FileExistsError):
            path.mkdir()
            path.chmod(0o755)


def _stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)
