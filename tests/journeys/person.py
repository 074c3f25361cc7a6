"""A person at a real `birzha terminal`, who has only keys, a mouse and eyes."""

import json
import re
import select
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from tests.journeys.screen import Screen, layout_with
from tests.support.desk import PATIENCE_MS
from tests.support.live import PASSWORD, ROOT

PATIENCE = PATIENCE_MS / 1000
LARGE, LAPTOP, SMALL = (1920, 1080), (1366, 768), (1024, 768)


def _pattern(text):
    """A figure must stand by itself: 25 000 is not found in 125 000."""
    if isinstance(text, re.Pattern):
        return text
    return re.compile(
        rf"(?<![\d,−-])(?<!\d ){re.escape(text)}(?![ ,]?\d)" if text[-1].isdigit() else re.escape(text)
    )


class Person:
    """Widgets are named as `probe.py` finds them. `tr` gives a text in the workstation's language."""

    def __init__(self, user, connection_file, folder):
        self.user, self._connection_file, self._folder = user, connection_file, folder
        self.screen = self._process = self._focus = None
        self._faults, self._report, self._steps = set(), [], 0

    @contextmanager
    def step(self, title, focus=None):
        """Afterwards every window is checked. Focus must be where it was, unless `focus` says where."""
        __tracebackhide__ = True
        self._steps += 1
        try:
            if self._focus:
                self._await_focus(None)
            yield
            self._await_focus(focus)
            self._check_windows(title)
        except AssertionError as error:
            self._note(title, [str(error)])
            raise AssertionError("\n".join(self._report)) from error

    def finish(self):
        """Clipped text does not stop a journey, so that one run shows all of it."""
        if self._report:
            pytest.fail("\n".join(self._report), pytrace=False)

    def close(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
        if self.screen:
            self.screen.close()

    def start(self, size, scale=1, language="ru"):
        """With the settings of the last time, and signs in."""
        if self.screen is None or self.screen.size != size:
            self.close()
            self.screen = Screen(*size, self._folder)
            self.screen.start()
        settings = self._folder / "settings"
        is_known = settings.exists()
        environment = {
            "QT_QPA_PLATFORM": "xcb",
            "QT_SCALE_FACTOR": str(scale),
            "BIRZHA_CONFIG_DIR": str(settings),
        }
        arguments = "terminal", "--connection", self._connection_file, "--lang", language
        with (self._folder / "workstation.log").open("a") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "tests.journeys.probe", *arguments],
                cwd=ROOT,
                env=self.screen.environment | environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        if not is_known:
            self.at("SignInDialog #user")
            self.type(f"{self.user}\t")
        self.at("SignInDialog #password")
        self._check_windows("signing in")
        self.type(f"{PASSWORD}\n")
        self.gone("SignInDialog")
        self.see(self.tr("● Connected"), "Status")

    def quit(self):
        self.press("ctrl+q")
        self.until(lambda: self._process.poll() is not None, "the workstation does not quit")
        code, self._focus = self._process.returncode, None
        self._process.communicate()
        self._process = None
        log = (self._folder / "workstation.log").read_text()
        assert code == 0, log
        assert "Traceback" not in log, log

    def press(self, *chords):
        self.screen.press(*chords)

    def type(self, text):
        """Changes the layout whenever the next letter is not in this one."""
        while text := self.screen.type(text):
            self.set_layout(layout_with(text[0]))

    def set_layout(self, layout):
        # Or Qt would read the keys that are still on their way by the new layout.
        self._ask("catch_up")
        self.screen.set_layout(layout)

    def click(self, widget, text=None):
        """On the widget, or on this text within it."""
        self.screen.click(self.see(text, widget) if text else self._place(widget))

    def click_into(self, field):
        """The window manager holds a click back for a moment, and keys would overtake it."""
        self.click(field)
        self.at(field)

    def wheel(self, widget):
        self.screen.click(self._place(widget), button=5)

    def fill(self, within, **fields):
        """Tab to each field in turn, and type over what is there."""
        for name, text in fields.items():
            self.tab_to(f"{within} #{name}")
            self.press("ctrl+a")
            self.type(text)

    def tab_to(self, widget):
        self._ask("catch_up")
        for _ in range(40):
            now = self._ask("focus", widget)
            if now["matches"]:
                return
            self.press("Tab")
            self.until(lambda: self._ask("focus", widget) != now, f"Tab does not leave {now['name']}")
        raise AssertionError(f"Tab does not reach {widget}")

    def tr(self, text, **figures):
        return self._ask("translate", text, figures)

    def see(self, text, within=""):
        """Waits for the text or pattern to be drawn, and returns its place."""
        pattern = _pattern(text)
        lines = []

        def place():
            lines[:] = self._ask("texts", within)
            whole = [place for line, place in lines if line == text]
            part = [place for line, place in lines if pattern.search(line)]
            wrapped = lines and pattern.search(" ".join(line for line, _ in lines)) and lines[0][1]
            return next(iter(whole + part), wrapped)

        return self.until(place, lambda: f"no «{text}» in {within or 'any window'}: {[t for t, _ in lines]}")

    def windows(self):
        return set(self._ask("windows"))

    def menu_items(self):
        return self.until(lambda: self._ask("menu_items"), "no menu is open")

    def reads(self, within):
        return [line for line, _ in self._ask("texts", within)]

    def see_column(self, panel, heading, *cells):
        self.until(
            lambda: self._ask("column", panel, heading) == list(cells),
            lambda: f"{heading} in {panel} is {self._ask('column', panel, heading)}, not {cells}",
        )

    def has_typed(self, text):
        """Waits until the field with the keyboard holds just this."""
        self.until(
            lambda: self._ask("typed") == text,
            lambda: f"the field holds «{self._ask('typed')}», not «{text}»",
        )

    def at(self, widget, other_than=None):
        """Waits until it has the keyboard."""
        self.until(
            lambda: (now := self._ask("focus", widget))["matches"] and now["identity"] != other_than,
            lambda: f"focus is on {self._ask('focus', widget)['name']}, not on {widget}",
        )

    def focused(self):
        """Which widget has the keyboard. Its twin in a window that is built anew is another."""
        return self._ask("focus", None)["identity"]

    def gone(self, widget):
        self.until(lambda: not self._ask("places", widget), lambda: f"{widget} stays: {self.reads(widget)}")

    def until(self, condition, complaint):
        deadline, pause = time.monotonic() + PATIENCE, 0.02
        while not (result := condition()):
            assert time.monotonic() < deadline, complaint() if callable(complaint) else complaint
            time.sleep(pause := min(pause * 1.5, 0.5))
        return result

    def _place(self, widget):
        return self.until(lambda: self._ask("places", widget), f"{widget} is not in view")[0]

    def _await_focus(self, widget):
        if widget:
            # Or a key that is still on its way would move the focus after it has been noted.
            self._ask("catch_up")
            self.at(widget)
            self._focus = self._ask("focus", None)
        else:
            self.until(
                lambda: self.focused() == self._focus["identity"],
                lambda: f"focus has moved from {self._focus['name']} to {self._ask('focus', None)['name']}",
            )

    def _check_windows(self, title):
        """A fault counts once it outlasts the patience: the window manager and tables take turns to fit."""
        deadline, pause = time.monotonic() + PATIENCE, 0.025
        while new := [fault for fault in self._ask("faults") if fault not in self._faults]:
            if time.monotonic() >= deadline:
                self._faults.update(new)
                self._note(title, new)
                return
            time.sleep(pause := min(pause * 2, 1))

    def _note(self, title, faults):
        picture = self._folder / f"step-{self._steps}.png"
        self.screen.photograph(picture)
        self._report += [f"Step {self._steps}, {title} ({picture}):", *(f"  {fault}" for fault in faults)]

    def _ask(self, *question):
        process, log = self._process, self._folder / "workstation.log"
        assert process.poll() is None, f"the workstation has ended: {log.read_text()}"
        print(json.dumps(question), file=process.stdin, flush=True)
        assert select.select([process.stdout], [], [], 2 * PATIENCE)[0], "the workstation hangs"
        answer = json.loads(process.stdout.readline() or "{}")
        assert "value" in answer, answer.get("error") or f"the workstation has ended: {log.read_text()}"
        return answer["value"]
