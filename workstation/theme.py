"""Colours and type. Widgets read `colours` when they paint."""

import tomllib
from contextlib import suppress

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from engine.common.resources import RESOURCES
from engine.protocol.terms import Side
from workstation.preferences import Preferences


class Colours:
    window: QColor
    base: QColor
    stripe: QColor
    control: QColor
    line: QColor
    text: QColor
    muted: QColor
    accent: QColor
    selection: QColor
    warning: QColor
    error: QColor
    buy: QColor
    sell: QColor

    def of(self, side: Side) -> QColor:
        return self.buy if side is Side.BUY else self.sell


colours = Colours()

_STYLE = """
QMainWindow::separator {{ background: {window}; width: 3px; height: 3px; }}
QToolBar {{ border: none; spacing: 4px; }}
QToolButton#qt_toolbar_ext_button {{ background: {accent}; border-radius: 2px; }}
QLineEdit {{ background: {base}; border: 1px solid {line}; border-radius: 2px; padding: 1px 2px; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit:disabled {{ background: {window}; }}
QCheckBox::indicator, QAbstractItemView::indicator, QMenu::indicator {{
    background: {base}; border: 1px solid {muted}; border-radius: 2px; width: {box}px; height: {box}px; }}
QCheckBox::indicator:checked, QAbstractItemView::indicator:checked, QMenu::indicator:checked {{
    image: url("{tick}"); }}
QCheckBox::indicator:focus {{ border-color: {accent}; }}
QCheckBox::indicator:disabled {{ background: {window}; border-color: {line}; }}
QMenu {{ background: {base}; border: 1px solid {muted}; padding: 2px; menu-scrollable: 1; }}
QMenu::item {{ padding: 3px 18px 3px 14px; }}
QMenu::item:selected {{ background: {selection}; }}
QMenu::item:disabled {{ color: {muted}; }}
QMenu::indicator {{ left: 5px; }}
QMenu::separator {{ background: {line}; height: 1px; margin: 3px 4px; }}
QHeaderView::section {{
    background: {control}; color: {muted};
    border: none; border-right: 1px solid {window}; padding: 2px 5px; }}
QHeaderView::up-arrow, QHeaderView::down-arrow {{ subcontrol-position: top center; width: 8px; height: 5px; }}
QPushButton[tone="buy"]:checked, QPushButton[tone="buy"][primary="true"]:enabled {{
    background: {buy}; color: {base}; font-weight: bold; }}
QPushButton[tone="sell"]:checked, QPushButton[tone="sell"][primary="true"]:enabled {{
    background: {sell}; color: {base}; font-weight: bold; }}
QPushButton[tone="accent"]:checked, QPushButton[tone="accent"][primary="true"]:enabled {{
    background: {accent}; color: {base}; font-weight: bold; }}
QPushButton[primary="true"]:enabled {{ border: 2px solid transparent; border-radius: 3px; padding: 2px; }}
QPushButton[primary="true"]:focus {{ border-color: {text}; }}
QListWidget#choices {{ background: {control}; border: 1px solid {accent}; }}
QListWidget#choices::item {{ padding: 2px; }}
QListWidget#choices::item:selected {{ background: {selection}; color: {text}; }}
QLabel[tone="muted"], QLabel#note {{ color: {muted}; }}
QLabel[tone="heading"] {{ font-weight: bold; }}
QLabel[tone="call"] {{ color: {accent}; font-weight: bold; }}
QLabel[tone="good"] {{ color: {buy}; }}
QLabel[tone="warning"] {{ color: {warning}; }}
QLabel[tone="error"] {{ color: {error}; }}
QLabel[tone="accent"] {{ background: {selection}; padding: 5px; }}
QLabel[tone="acting"] {{ background: {accent}; color: {base}; font-weight: bold; padding: 5px; }}
QLabel[tone="idle"] {{ background: {control}; color: {muted}; padding: 5px; }}
QLabel[tone="alarm"] {{ background: {warning}; color: {base}; font-weight: bold; padding: 3px; }}
QLabel[tone="default"] {{ background: {error}; color: {base}; font-weight: bold; padding: 5px; }}
QLabel[tone="toast-default"] {{ background: {control}; border: 3px solid {error}; padding: 6px; }}
QLabel[tone="toast"] {{ background: {control}; border: 1px solid {accent}; padding: 8px; }}
"""


def faded(colour: QColor, alpha: int) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), alpha)


def apply_theme(app: QApplication, preferences: Preferences) -> None:
    named = tomllib.loads((RESOURCES / "themes" / f"{preferences.theme}.toml").read_text("utf-8"))
    if preferences.colour_blind:
        named |= {side: named[f"{side}_colour_blind"] for side in ("buy", "sell")}
    for name in Colours.__annotations__:
        setattr(colours, name, QColor(named[name]))

    role, palette = QPalette.ColorRole, QPalette(colours.control, colours.window)
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText), colours.text),
        ((role.Base, role.ToolTipBase), colours.base),
        ((role.AlternateBase,), colours.stripe),
        ((role.Highlight,), colours.selection),
        ((role.PlaceholderText,), colours.muted),
        ((role.Link, role.Accent), colours.accent),
    ):
        for each in roles:
            palette.setColor(each, colour)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded(colours.muted, 170))
    font = app.font()
    font.setPointSize(preferences.font_size)
    # PySide6 6.8.0 cannot make a tag, so there the digits are as wide as the font has them by default.
    with suppress(TypeError):
        font.setFeature(font.Tag("tnum"), 1)
    # A style sheet holds on to the palette and font that it was set under.
    app.setStyleSheet("")
    app.setPalette(palette)
    app.setFont(font)
    tick = (RESOURCES / "themes" / f"tick-{preferences.theme}.svg").as_posix()
    app.setStyleSheet(_STYLE.format(**named, tick=tick, box=preferences.font_size * 4 // 3))
