"""Headless Chromium, driven by the DevTools protocol over a pipe. It can look up no host."""

import base64
import itertools
import json
import os
import select
import shutil
import subprocess
import time

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    *("--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--remote-debugging-pipe"),
)
WAIT_SECONDS = 60


class Browser:
    """`events` are all that the page has reported so far."""

    def __init__(self, profile):
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        command = [shutil.which("chromium"), *_FLAGS, *as_root, f"--user-data-dir={profile}", "about:blank"]
        # Chromium reads commands from descriptor 3 and answers on 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self._numbers, self._unread, self._session, self.events = itertools.count(1), b"", {}, []

    def start(self):
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log"):
            self.call(f"{domain}.enable")
        return self

    def call(self, method, **params):
        number = next(self._numbers)
        request = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        answer = self._await(lambda message: message.get("id") == number)
        assert "error" not in answer, answer
        return answer["result"]

    def resize(self, width, height=768):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )

    def open(self, path, leads_to=None):
        """Until the page has loaded, or the one that it `leads_to`. An earlier one's news may come late."""
        seen = len(self.events)
        assert "errorText" not in self.call("Page.navigate", url=path.as_uri())

        def loaded(_=None):
            shown = None
            for event in self.events[seen:]:
                if event["method"] == "Page.frameNavigated":
                    shown = event["params"]["frame"]["url"]
                elif event["method"] == "Page.loadEventFired" and shown == (leads_to or path).as_uri():
                    return True
            return False

        if not loaded():
            self._await(loaded)

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def photograph(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    def close(self):
        # It ends when its pipe does.
        self._process.stdin.close()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._process.stdout.close()

    def _await(self, wanted):
        deadline, pipe = time.monotonic() + WAIT_SECONDS, self._process.stdout
        while time.monotonic() < deadline:
            if b"\0" in self._unread:
                text, _, self._unread = self._unread.partition(b"\0")
                message = json.loads(text)
                if "method" in message:
                    self.events.append(message)
                if wanted(message):
                    return message
            elif select.select([pipe], [], [], 1)[0]:
                chunk = pipe.read(2**20)
                assert chunk, "Chromium has ended"
                self._unread += chunk
        raise AssertionError("Chromium did not answer in time")
