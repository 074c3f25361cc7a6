"""The demo's windows. The engine and the robots run in a child process, which ends with this one."""

import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import msgspec
from PySide6.QtCore import QTimer, QUrl, qInstallMessageHandler
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication, QHBoxLayout, QLabel, QMenu, QToolButton, QWidget

from engine.client import LinkState, Mirror
from engine.common.child_process import Child
from engine.protocol.connection import Connection
from engine.protocol.terms import Role
from workstation import wording
from workstation.app import Workstation
from workstation.i18n import tr
from workstation.models.choices import name_of
from workstation.preferences import PreferenceFile, default_path
from workstation.session import Session
from workstation.shell.window import Window
from workstation.widgets import dialogs

ROLES = Role.TRADER, Role.OPERATOR, Role.MAKLER, Role.ADMIN
# The usual port suits the sample configuration. If it is taken, any will do.
FIX_ADDRESSES, FIX_NAME = ("127.0.0.1:7160", "127.0.0.1:0"), "BIRZHA"


class DemoFailed(Exception):
    pass


class Options(NamedTuple):
    data: Path | None
    role: str
    language: str | None
    seconds: float | None
    screenshot: Path | None
    flow: Path | None
    speed: float
    rulebook: str
    day: float | None
    fix: bool = False
    clock: datetime | None = None


class Cast(msgspec.Struct):
    """What `birzha simulate` says when it is ready."""

    connection: str
    users: dict[Role, str]
    password: str
    caller: str
    code_word: str
    ticker: str
    # Where the gateway listens, once one is started.
    fix: str = ""

    @property
    def site(self) -> Path:
        return Path(self.connection).absolute().parent / "site" / "index.html"

    @property
    def logon(self) -> str:
        return f"49={self.users[Role.TRADER]}  56={FIX_NAME}  554={self.password}"


class Demo:
    def __init__(self, workstation: Workstation, cast: Cast) -> None:
        self._workstation, self._cast = workstation, cast
        self._signing_in: dict[Role, Session] = {}
        self.failure = ""
        workstation.window_opened.connect(self._add_roles)

    def show(self, role: Role) -> None:
        """Bring the role's window forward, signing in first if need be."""
        for window in self._workstation.windows:
            if window.mirror.user_code == self._cast.users[role]:
                window.showNormal() if window.isMinimized() else window.raise_()
                window.activateWindow()
                return
        if role not in self._signing_in:
            connection = Connection.read(Path(self._cast.connection))
            self._signing_in[role] = session = Session(
                connection, self._cast.users[role], self._cast.password
            )
            session.status_changed.connect(partial(self._status_changed, role, session))

    def close(self) -> None:
        for session in self._signing_in.values():
            session.close()

    def _status_changed(self, role: Role, session: Session) -> None:
        if self._signing_in.get(role) is not session or session.status.state is LinkState.OFFLINE:
            return
        del self._signing_in[role]
        if session.online:
            self._workstation.open(session, self._cast.ticker)
            return
        cause = wording.refusal(session.status.refusal) if session.status.refusal else tr("Signed out")
        if self._workstation.windows:
            dialogs.inform(self._workstation.windows[-1], cause)
        else:
            self.failure = cause
            self._workstation.finished.emit()

    def _add_roles(self, window: Window) -> None:
        bar, others = window.menuBar(), [role for role in ROLES if role is not window.mirror.user.role]
        menu = QMenu(tr("Demo"), bar)
        for role in others:
            menu.addAction(wording.name(role), partial(self.show, role))
        menu.addAction(tr("Board|hall"), lambda: self._workstation.open_board(window.session))
        menu.addAction(tr("Website"), partial(self._open_site, window))
        menu.addAction(tr("Passwords"), partial(self._tell_secrets, window))
        corner = QWidget(bar)
        row = QHBoxLayout(corner)
        row.setContentsMargins(0, 0, 4, 0)
        row.setSpacing(2)
        row.addWidget(QLabel(tr("Demo. Other windows:"), corner))
        for action in menu.actions():
            button = QToolButton(corner, autoRaise=True)
            button.setDefaultAction(action)
            row.addWidget(button)
        if bar.cornerWidget() or bar.sizeHint().width() + corner.sizeHint().width() > window.width():
            corner.hide()
            bar.addMenu(menu)
        else:
            bar.setCornerWidget(corner)

    def _open_site(self, window: Window) -> None:
        page = self._cast.site
        if not page.exists():
            dialogs.inform(window, f"{tr('The website is still being written')}: {page}")
        elif not QDesktopServices.openUrl(QUrl.fromLocalFile(page)):
            dialogs.inform(window, f"{tr('Open this file in a browser')}: {page}")

    def _tell_secrets(self, window: Window) -> None:
        cast = self._cast
        lines = [
            *(f"{wording.name(role)}: {cast.users[role]}" for role in ROLES),
            f"{tr('Password')}: {cast.password}",
            "",
            f"{tr('Caller')}: {name_of(window.mirror, cast.caller)}",
            f"{tr('Code word')}: {cast.code_word}",
            "",
            f"{tr('Connection file')}: {cast.connection}",
            f"{tr('Website')}: {cast.site}",
        ]
        if cast.fix:
            lines += "", f"FIX 4.4: {cast.fix}", cast.logon
        dialogs.inform(window, "\n".join(lines))


def _start_gateway(cast: Cast, errors: Path, stack: ExitStack) -> str:
    """Returns its address."""
    places = "--connection", cast.connection, "--data", Path(cast.connection).parent / "fix"
    for address in FIX_ADDRESSES:
        with errors.open("wb") as log:
            gateway = Child("fix", *places, "--listen", address, "--comp-id", FIX_NAME, "--child", errors=log)
        stack.enter_context(closing(gateway))
        if ready := gateway.read_line():
            return ready.removeprefix("Listening on ").split()[0]
        gateway.close()
    raise DemoFailed(_complaint(errors))


def _complaint(errors: Path) -> str:
    return errors.read_text("utf-8", "replace").strip().removeprefix("birzha: ")


def run_demo(options: Options, echo: Callable[[str], None] = print) -> list[str]:
    """Returns what to print last. A timed run starts from the usual settings, and leaves none behind."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="birzha-")))
        preferences = PreferenceFile(
            (default_path().parent if options.seconds is None else scratch) / "demo.json"
        )
        if options.language:
            preferences.values.language = "ru" if options.language == "ru" else "en"
        arguments = {
            "--lang": preferences.values.language,
            "--data": options.data,
            "--flow": options.flow,
            "--day": options.day,
            "--clock": options.clock and options.clock.isoformat(),
        }
        given = [part for pair in arguments.items() if pair[1] for part in pair]
        with (scratch / "errors").open("w+b") as errors:
            exchange = Child(
                "simulate", *given, "--speed", options.speed, "--rulebook", options.rulebook, errors=errors
            )
        stack.enter_context(closing(exchange))
        # The offscreen platform remarks on each window feature that it lacks.
        qInstallMessageHandler(
            lambda _, __, text: None if "This plugin" in text else print(text, file=sys.stderr)
        )
        workstation = Workstation(QApplication(sys.argv[:1]), preferences)
        if not (ready := exchange.read_line()):
            exchange.close()
            raise DemoFailed(_complaint(scratch / "errors"))
        cast = msgspec.json.decode(ready, type=Cast)
        if options.fix:
            cast.fix = _start_gateway(cast, scratch / "fix-errors", stack)
            echo(f"FIX 4.4 is on {cast.fix}, over plain TCP. Log on with {cast.logon}")
            echo(f"Drop copy is 56={FIX_NAME}-DC, and trade capture 56={FIX_NAME}-TC. Try 55={cast.ticker}.")
        demo = stack.enter_context(closing(Demo(workstation, cast)))
        report: list[str] = []

        def finish() -> None:
            window = workstation.windows[0]
            report.extend(_traded(window.mirror))
            if options.data and cast.site.exists():
                report.append(f"Website: {cast.site}")
            if options.screenshot and window.grab().save(str(options.screenshot), "PNG"):
                report.append(f"Screenshot: {options.screenshot}")
            elif options.screenshot:
                demo.failure = f"the screenshot cannot be saved as {options.screenshot}"
            workstation.close()

        if options.seconds is not None:
            timer = QTimer(workstation, singleShot=True, interval=round(options.seconds * 1000))
            timer.timeout.connect(finish)
            workstation.window_opened.connect(lambda: None if timer.isActive() else timer.start())
        demo.show(Role(options.role))
        workstation.run()
        if demo.failure:
            raise DemoFailed(demo.failure)
        return report


def _traded(mirror: Mirror) -> list[str]:
    lines = [f"{'Instrument':<12} {'Trades':>7} {'Lots':>8} {'Last':>10}"]
    for ticker, quote in sorted(mirror.quotes.items()):
        if quote.last:
            last = f"{mirror.instruments[ticker].decimal(quote.last):f}"
            lines.append(f"{ticker:<12} {quote.trades:>7} {quote.lots:>8} {last:>10}")
    return lines
