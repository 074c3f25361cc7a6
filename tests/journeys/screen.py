"""An X server with a window manager, and a keyboard and mouse on it."""

import os
import subprocess
from itertools import takewhile

from PySide6.QtGui import QImage

from tests.support.live import eventually

# By X's key codes: the row of digits from 10, and the rows of letters from 24, 38 and 52.
_CODES = [*range(10, 22), *range(24, 36), *range(38, 50), *range(52, 62), 65]
_LAYOUTS = {
    "us": (
        "1234567890-=qwertyuiop[]asdfghjkl;'`zxcvbnm,./ ",
        '!@#$%^&*()_+QWERTYUIOP{}ASDFGHJKL:"~ZXCVBNM<>?',
    ),
    "ru": (
        "1234567890-=йцукенгшщзхъфывапролджэёячсмитьбю. ",
        '!"№;%:?*()_+ЙЦУКЕНГШЩЗХЪФЫВАПРОЛДЖЭЁЯЧСМИТЬБЮ,',
    ),
}
_NAMED = {"\n": "Return", "\t": "Tab"}


def _key_for(letter, layout):
    for shift, letters in zip(("", "shift+"), _LAYOUTS[layout], strict=True):
        if letter in letters:
            return f"{shift}{_CODES[letters.index(letter)]}"
    return _NAMED.get(letter)


def layout_with(letter):
    return next(layout for layout in _LAYOUTS if _key_for(letter, layout))


class Screen:
    def __init__(self, width, height, folder):
        self.size, self.layout, self._folder, self._processes = (width, height), "us", folder, []
        self.environment = {**os.environ, "XDG_CACHE_HOME": str(folder), "XDG_CONFIG_HOME": str(folder)}
        self.environment.pop("WAYLAND_DISPLAY", None)

    def start(self):
        # Without auto-repeat, or a key would repeat whenever a busy machine was slow to release it.
        options = (
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-noreset",
            "-r",
            "-dpi",
            "96",
            "-fbdir",
            self._folder,
        )
        server = self._start("Xvfb", *options, "-screen", "0", "{}x{}x24".format(*self.size))
        number = server.stdout.readline().strip()
        assert number, (self._folder / "x.log").read_text()
        self.environment["DISPLAY"] = f":{number}"
        self._start("openbox", "--sm-disable")
        eventually(lambda: not self._run("xdotool", "get_num_desktops", check=False).returncode)

    def close(self):
        for process in reversed(self._processes):
            process.terminate()
            process.communicate()
        self._processes = []

    def set_layout(self, layout):
        self._run("setxkbmap", layout)
        self.layout = layout

    def press(self, *chords):
        """Like `ctrl+e` or `F2`. A letter means the key that bears it, whatever the layout makes of it."""
        keys = []
        for chord in chords:
            held, plus, key = chord.rpartition("+")
            keys.append(held + plus + (_key_for(key, "us") if len(key) == 1 else key))
        self._run("xdotool", "key", "--delay", 4, *keys)

    def type(self, text):
        """As far as the layout has the letters. Returns the rest."""
        if keys := list(takewhile(bool, (_key_for(letter, self.layout) for letter in text))):
            self._run("xdotool", "key", "--delay", 4, *keys)
        return text[len(keys) :]

    def click(self, place, button=1):
        self._run("xdotool", "mousemove", *place, "click", "--delay", 0, button)

    def photograph(self, path):
        """Xvfb keeps its pixels in a file, which ends with them."""
        width, height = self.size
        pixels = (self._folder / "Xvfb_screen0").read_bytes()[-width * height * 4 :]
        QImage(pixels, width, height, QImage.Format.Format_RGB32).save(str(path))

    def _start(self, *command):
        with (self._folder / "x.log").open("a") as log:
            options = {"env": self.environment, "stdout": subprocess.PIPE, "stderr": log, "text": True}
            self._processes.append(subprocess.Popen(list(map(str, command)), **options))
        return self._processes[-1]

    def _run(self, *command, check=True):
        return subprocess.run(
            list(map(str, command)), env=self.environment, capture_output=True, check=check, timeout=60
        )
