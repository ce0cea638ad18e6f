"""A real `siterack web` process, spoken to plainly or through a real browser."""

import http.client
import json
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from websockets.sync.client import connect

from tests.support.cli import BIN
from tests.support.waiting import until

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


class Console:
    def __init__(self, process, address, watch_address):
        self.process, self.address, self.watch_address = process, address, watch_address
        self.host, self.origin = urlsplit(address).netloc, address.partition("/?")[0]
        self.token, self.watch_token = (each.rpartition("=")[2] for each in (address, watch_address))

    def request(self, method, path, body=None, **headers):
        """The reply, with its `content`. A header that is None is left out."""
        headers = {"Origin": self.origin} | {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(http.client.HTTPConnection(self.host, timeout=100)) as connection:
            connection.request(method, path, body, {name: value for name, value in headers.items() if value})
            reply = connection.getresponse()
            reply.content = reply.read()
            return reply

    def post(self, path, body=None):
        return json.loads(self.request("POST", f"/{self.token}/{path}", body).content)

    def ask(self, question, **given):
        return self.post(f"ask/{question}", json.dumps(given))

    @contextmanager
    def socket(self, token=None, **options):
        address = f"ws://{self.host}/{token or self.token}/live"
        with connect(address, **{"origin": self.origin, "proxy": None, "open_timeout": 60} | options) as socket:
            yield Socket(socket)


class Socket:
    """What a page does with its WebSocket."""

    def __init__(self, socket):
        self._socket = socket

    def send(self, **message):
        self._socket.send(json.dumps(message))

    def reply(self):
        return json.loads(self._socket.recv(100))

    def exchange(self, **message):
        self.send(**message)
        return self.reply()

    def state(self, condition=lambda state: not state["lost"]):
        return until(lambda: condition(state := self.exchange(type="next")["state"]) and state)

    def command(self, method, **params):
        """Tried again while a loaded computer makes it late, as an operator would."""

        def attempt():
            reply = self.exchange(type="command", method=method, params=params, shown_at=self.state()["shown_at"])
            return not re.search("too (slow|late)", reply.get("error", "")) and reply

        return until(attempt)


@contextmanager
def running_console(*options, ending=signal.SIGINT):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        command = [BIN / "siterack", "web", "--port", "0", *options]
        with log.open("w") as errors, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process:
            try:
                address = process.stdout.readline().decode().strip()
                assert address, log.read_text()
                yield Console(process, address, until(log.read_text).split()[-1])
            except AssertionError as error:
                error.add_note(f"The console's exit status is {process.poll()}. It logged: {log.read_text()}")
                raise
            finally:
                process.send_signal(signal.SIGCONT)
                process.send_signal(ending)
                process.wait(60)
        assert process.returncode == 0, log.read_text()
        assert len(log.read_text().splitlines()) == 1, log.read_text()


@contextmanager
def frozen(process):
    """To those who speak to it, this is a network that loses everything for a while."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@contextmanager
def chromium(*more_flags):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [*_OFFLINE, "--disable-gpu", "--no-first-run", *more_flags]
        with closing(playwright.chromium.launch(executable_path=CHROMIUM, args=flags)) as browser:
            yield browser
