"""What every test that makes widgets in its own process starts from, and leaves behind."""

import gc

import pytest
from PySide6.QtCore import QEvent, QLocale

from tests.support.patience import lengthen_limits, restore_limits
from workstation.i18n import set_language
from workstation.preferences import Preferences
from workstation.theme import apply_theme


@pytest.fixture(autouse=True)
def interface(qapp, request):
    """As in the application, garbage is collected on the interface thread alone."""
    gc.disable()
    set_language("en")
    QLocale.setDefault(QLocale("en"))
    if qapp.font().pointSize() != Preferences().font_size or not qapp.styleSheet():
        apply_theme(qapp, Preferences())
    lengthen_limits()
    yield
    restore_limits()
    set_language("en")
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    # pytest would hold the other fixtures until after this, and leave their Qt objects to any thread.
    request.node.funcargs.clear()
    gc.collect()
    gc.enable()
