"""Every text that the interface can show, gathered from the code, the forms and the profiles."""

import ast
import re
from xml.etree import ElementTree

from engine.protocol.refusals import FULLER_WORDINGS, Reason
from engine.server.profiles import read_profiles
from tests.support.live import ROOT

MARKERS = {"tr", "later", "Unreadable", "Unsupported", "Unanswered"}


def source_calls(*packages):
    for path in sorted(path for package in packages for path in (ROOT / package).rglob("*.py")):
        calls = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call)]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            yield path, getattr(call.func, "id", None) or getattr(call.func, "attr", ""), call


def interface_texts():
    """Each text, with the first place where it stands."""
    found = {reason.wording: "refusals" for reason in Reason}
    found |= dict.fromkeys((text for _, text in FULLER_WORDINGS.values()), "refusals")
    found |= {profile.title: "profiles" for profile in read_profiles().values()}
    for path, name, call in source_calls("engine", "workstation"):
        if name in MARKERS and call.args and isinstance(call.args[0], ast.Constant):
            found.setdefault(call.args[0].value, path.relative_to(ROOT).parent.as_posix())
    for path in sorted((ROOT / "forms").glob("*.ui")):
        for string in ElementTree.parse(path).iter("string"):
            if string.text and string.get("notr") != "true":
                found.setdefault(string.text, "forms")
    for path in sorted((ROOT / "forms").glob("*.html")):
        for text in re.findall(r'\btr\("([^"]+)"', path.read_text("utf-8")):
            found.setdefault(text, "forms")
    return found
