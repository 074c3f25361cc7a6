"""Loads the Qt Designer forms."""

import inspect
from xml.etree import ElementTree

from PySide6.QtCore import QBuffer, QByteArray, QObject
from PySide6.QtUiTools import QUiLoader
from PySide6.QtWidgets import QWidget

from engine.common.resources import FORMS
from workstation.i18n import tr
from workstation.widgets.fields import Message, NumberEdit, SideEdit
from workstation.widgets.picker import Picker
from workstation.widgets.ticks import Ticks

_PROMOTED: dict[str, type[QWidget]] = {
    kind.__name__: kind for kind in (Message, NumberEdit, Picker, SideEdit, Ticks)
}


class _Loader(QUiLoader):
    def createWidget(self, class_name: str, /, parent: QWidget | None = None, name: str = "") -> QWidget:
        if class_name not in _PROMOTED:
            return super().createWidget(class_name, parent, name)
        widget = _PROMOTED[class_name](parent)
        widget.setObjectName(name)
        return widget


def load_form(name: str, owner: QWidget) -> QWidget:
    """The form in the user's language. Its widgets become the attributes that the owner's class declares."""
    tree = ElementTree.parse(FORMS / f"{name}.ui").getroot()
    for string in tree.iter("string"):
        if string.text and string.get("notr") != "true":
            string.text = tr(string.text)
    source = QBuffer()
    source.setData(QByteArray(ElementTree.tostring(tree, encoding="utf-8")))
    form = _Loader().load(source, owner)
    declared = {
        key: kind for cls in type(owner).__mro__ for key, kind in inspect.get_annotations(cls).items()
    }
    for child in form.findChildren(QObject):
        if kind := declared.get(child.objectName()):
            if not isinstance(child, kind):
                raise TypeError(f"{child.objectName()} in {name}.ui is not a {kind.__name__}")
            setattr(owner, child.objectName(), child)
    return form
