"""Whatever a file holds, its reader gives a result or an explanation."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.imports import flow
from engine.imports.errors import Unreadable
from engine.imports.instruments import Defaults
from engine.imports.lists import COLUMNS, ListKind, plan_list, read_list
from engine.imports.reader.cells import Sheet
from engine.imports.reader.header import find_header
from engine.imports.reader.headings import Vocabulary
from engine.imports.text import delimited, texts
from engine.protocol import messages
from engine.protocol.connection import BadConnectionFile, Connection
from engine.server.backup import back_up, restore
from engine.server.folder import DataFolder, FolderError
from engine.server.profiles import read_profiles
from engine.server.settings import Settings
from engine.store.schema import StoreError
from tests.support.floor import ADMIN, FIRM_X, X, mirror_of

MIRROR, PROFILES = mirror_of(ADMIN), list(read_profiles().values())
PLAUSIBLE = (
    "",
    "1",
    "10",
    "0,01",
    "да",
    "COAL",
    "COALS",
    "ENERGY",
    "RUB",
    "spb",
    "trader",
    "order",
    "B",
    FIRM_X,
    X,
)
ODD = (
    "0",
    "-1",
    "1e400",
    "NaN",
    "9" * 40,
    "0.000000001",
    "31.02.2026",
    "01.01.0001",
    "31.12.9999",
    "S99",
    "x" * 300,
)
KINDS = "облигация", "фьючерс", "репо", "валюта", "денежный", "15.03.2027", "15.03.2027=5", f"{FIRM_X}-M1"
cell = st.sampled_from(PLAUSIBLE * 3 + ODD + KINDS) | st.text(
    st.characters(codec="utf-8", exclude_characters=';"\r\n'), max_size=4
)


def tables(columns):
    """With every column that is required, and a few of the rest."""
    rest = st.lists(st.sampled_from(columns), max_size=4)
    headings = rest.map(lambda more: list(dict.fromkeys(c.name for c in columns if c.required or c in more)))
    return headings.flatmap(
        lambda names: st.lists(
            st.lists(cell, min_size=len(names), max_size=len(names)), min_size=1, max_size=6
        ).map(lambda rows: "\n".join(";".join(row) for row in (names, *rows)))
    )


def mangled(content):
    edits = st.lists(
        st.tuples(st.integers(0, len(content)), st.integers(0, 8), st.binary(max_size=8)),
        min_size=1,
        max_size=3,
    )

    def edit(changes):
        result = bytearray(content)
        for place, cut, noise in changes:
            result[place : place + cut] = noise
        return bytes(result)

    return edits.map(edit)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


@pytest.mark.parametrize("kind", ListKind)
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_each_row_of_a_list_is_a_command_that_the_engine_can_read_or_a_problem(kind, data):
    try:
        table = read_list(kind, data.draw(tables(COLUMNS[kind])))
    except Unreadable:
        return
    for entry in plan_list(kind, table, MIRROR, Defaults("COALS"), PROFILES).entries:
        assert str(entry.problem) if entry.problem else messages.encode_checked("1", entry.command)


@given(text=tables(flow.COLUMNS))
def test_a_flow_is_read_whole_or_not_at_all(scratch, text):
    (scratch / "flow.csv").write_text(text, "utf-8")
    try:
        steps, reading, _ = flow.read_flow(scratch / "flow.csv")
    except Unreadable:
        return
    lines = dict(enumerate((line.split(";") for line in text.split("\n")[1:]), 2))
    filled = [number for number, cells in lines.items() if any(map(texts.clean, cells))]
    left_out = [remark.row for remark in reading.remarks if remark.wording.startswith("Left out")]
    # Words just under the headings may be more of them.
    bottom = find_header(delimited.lines(text, ";"), Sheet(""), Vocabulary(flow.COLUMNS)).bottom
    assert sorted([*(step.row for step in steps), *left_out]) == [
        number for number in filled if number > bottom
    ]


@given(content=mangled(b'exchange = "E"\naddresses = ["127.0.0.1:1"]\nserver_key = "' + b"k" * 40 + b'"\n'))
def test_a_connection_file_that_is_read_can_be_written_back(scratch, content):
    (scratch / "desk.toml").write_bytes(content)
    try:
        connection = Connection.read(scratch / "desk.toml")
    except BadConnectionFile:
        return
    connection.write(scratch / "desk.toml")
    assert Connection.read(scratch / "desk.toml") == connection


@given(content=mangled(Settings().text().encode()))
def test_settings_that_are_read_can_be_written_back(content):
    try:
        read = Settings.parse(content)
    except ValueError:
        return
    assert Settings.parse(read.text().encode()) == read


@pytest.fixture(scope="module")
def backup(exchange_template, scratch):
    return back_up(DataFolder(exchange_template), scratch / "sound.zip").hash, (
        scratch / "sound.zip"
    ).read_bytes()


@given(data=st.data())
def test_a_mangled_backup_restores_whole_or_not_at_all(backup, tmp_path_factory, data):
    (last_hash, sound), folder = backup, tmp_path_factory.mktemp("restored")
    # The list of files is at the end, and is most of what can go wrong in a new way.
    cut = data.draw(st.sampled_from((0, len(sound) - 150)))
    (folder / "b.zip").write_bytes(sound[:cut] + data.draw(mangled(sound[cut:])))
    try:
        assert restore(folder / "b.zip", DataFolder(folder)).hash == last_hash
    except (FolderError, StoreError, OSError):
        assert not (folder / "birzha.db").exists()
