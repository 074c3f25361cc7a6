import ast
import re
import string
import tomllib
import typing
from collections import Counter
from enum import StrEnum

import pytest

from engine.common.resources import RESOURCES, catalogue
from engine.protocol.base import wire_name
from engine.protocol.desk import NoticeKind
from engine.protocol.messages import AnyCommand
from engine.protocol.refusals import Reason
from engine.wording.notices import NOTICES
from tests.support.texts import MARKERS, interface_texts, source_calls
from workstation import wording
from workstation.staff.log import COMMANDS

# Calls that put their text on the screen.
SHOWING = re.compile(
    r"Q(Label|PushButton|CheckBox|Action|TableWidgetItem)|set(Text|ToolTip|WindowTitle|PlaceholderText)"
    r"|add(Action|Menu|Item|Button|_action|_rows?_action)|say|complain|inform|confirm|tell|insist|BadField|drawText"
)


def figures(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def test_every_text_is_translated_and_no_translation_is_left_over():
    assert interface_texts().keys() == catalogue().keys()


def test_no_text_stands_in_two_files():
    files = (RESOURCES / "translations" / "ru").glob("*.toml")
    counts = Counter(text for path in files for text in tomllib.loads(path.read_text("utf-8")))
    assert [text for text, count in counts.items() if count > 1] == []


def test_a_translation_is_russian_and_has_the_same_figures():
    for english, russian in catalogue().items():
        assert figures(english) == figures(russian), english
        assert re.search("[а-яА-Я№]", russian) or not re.search("[a-z]", re.sub("{.*?}", "", english))


def test_no_english_goes_to_the_screen_without_the_catalogue():
    def bare_texts(node):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif not isinstance(node, ast.Call | ast.Subscript | ast.Lambda | ast.Compare):
            for child in ast.iter_child_nodes(node):
                yield from bare_texts(child)

    found = [
        (path.name, text)
        for path, name, call in source_calls("workstation")
        if SHOWING.fullmatch(name)
        for argument in call.args
        for text in bare_texts(argument)
        if re.search("[A-Z][a-z]|[a-z] [a-z]", text)
    ]
    assert found == []


def test_no_marked_text_is_put_together_at_run_time():
    for path, name, call in source_calls("engine", "workstation"):
        assert name not in MARKERS or not isinstance(call.args[0], ast.JoinedStr | ast.BinOp), path


@pytest.mark.parametrize(
    "kind",
    [
        kind
        for kind in StrEnum.__subclasses__()
        if kind.__module__.startswith("engine.protocol") and kind is not Reason
    ],
)
def test_every_term_of_the_protocol_has_a_name(kind):
    assert all(NOTICES[term] if kind is NoticeKind else wording.name(term) for term in kind)


def test_every_command_has_a_name_in_the_log():
    assert COMMANDS.keys() == {wire_name(command.__name__) for command in typing.get_args(AnyCommand)}
