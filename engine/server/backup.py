"""A whole exchange in one zip file, and the way back from it."""

import re
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

from engine.common.private_files import private_file, write_private
from engine.server.folder import DataFolder, FolderError
from engine.store import verify
from engine.store.connections import Writer
from engine.store.schema import StoreError, open_as_it_is
from engine.store.store import Store

MAX_FILES, MAX_SMALL_FILE_BYTES = 1000, 2**20
_DATABASE, _KEY = "birzha.db", "engine.key"
_SMALL_FILE = re.compile(r"engine(\.next)?\.key|engine\.toml|connection\.toml|profiles/[^/\\:]+\.toml")


def back_up(folder: DataFolder, out: Path) -> verify.Verified:
    """One moment of the store, while the engine runs or not. The copy's chain of hashes is checked."""
    folder.secret_key()
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        copy = Path(scratch) / _DATABASE
        try:
            with closing(open_as_it_is(folder.database)) as db, closing(Writer(copy)) as target:
                db.conn.backup(target)
        except sqlite3.Error as error:
            raise StoreError(f"cannot copy {folder.database}: {error}") from error
        found = verify.verify_chain(copy)
        with (
            private_file(out) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            archive.write(copy, _DATABASE)
            for path in (*folder.path.iterdir(), *folder.profiles.glob("*")):
                if _SMALL_FILE.fullmatch(name := path.relative_to(folder.path).as_posix()):
                    archive.writestr(name, path.read_bytes())
    return found


def restore(backup: Path, folder: DataFolder) -> verify.Verified:
    """Into a folder with no exchange. It becomes one only if the whole copy verifies."""
    try:
        with zipfile.ZipFile(backup) as archive:
            small = _small_files(archive)
            with folder.founding() as database:
                size = archive.getinfo(_DATABASE).file_size
                if size > shutil.disk_usage(folder.path).free:
                    raise FolderError(f"{folder.path} has no room for a database of {size // 2**20} MB")
                with archive.open(_DATABASE) as source, private_file(database) as target:
                    shutil.copyfileobj(source, target)
                with closing(Store(database)) as store:
                    store.complete_registers()
                found = verify.verify(database)
                for name, content in small.items():
                    with private_file(folder.path / name) as target:
                        target.write(content)
                write_private(folder.restored_mark, b"")
                folder.secret_key()
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, sqlite3.Error) as error:
        raise FolderError(f"{backup} is not a sound backup: {error}") from error
    return found


def _small_files(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """By known names alone, so that nothing is written outside the folder."""
    if missing := {_DATABASE, _KEY} - set(archive.namelist()):
        raise ValueError(f"it has no {min(missing)}")
    members = [member for member in archive.infolist() if _SMALL_FILE.fullmatch(member.filename)]
    if len(members) > MAX_FILES or any(member.file_size > MAX_SMALL_FILE_BYTES for member in members):
        raise ValueError(f"beside the database it may hold {MAX_FILES} files of 1 MB")
    return {member.filename: archive.read(member) for member in members}


def rebuild(folder: DataFolder) -> tuple[verify.Verified, Path]:
    """Make the database anew from its journal. Returns also the folder in which the old one is kept."""
    with folder.locked(), folder.new_database() as database:
        found = verify.rebuild(folder.database, database)
        kept = Path(tempfile.mkdtemp(prefix="replaced-", dir=folder.path))
        for path in folder.path.glob(f"{_DATABASE}*"):
            shutil.copy2(path, kept)
    return found, kept
