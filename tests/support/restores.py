"""Backing an engine up, and putting a restored one in its place."""

from engine.server import backup
from engine.server.folder import DataFolder


def back_up(engine, name="backup"):
    path = engine.folder.path.parent / f"{name}.zip"
    backup.back_up(engine.folder, path)
    return path


def restored(path, name="new"):
    backup.restore(path, DataFolder(path.parent / name))
    return path.parent / name


def replace_engine(engine, data, **options):
    """The engine's disk is lost, and another folder is served at its address."""
    engine.kill()
    engine.folder = DataFolder(data)
    engine.folder.change_settings(listen=engine.connection.addresses[0])
    engine.start(**options)
