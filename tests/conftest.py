import gc
import json
import os
import signal
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import prp_opt
from prp_opt.cli.app import main
from tests.places import BIN

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with Ctrl-C ignored


class Server(ThreadingHTTPServer):
    """Answers on loopback with ``answer(request) -> (status, body[, headers])``, and keeps the requests."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.answer = lambda request: (404, b"")
        self._is_open = True
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self):
        """Unlike ``serve_forever``, this does not poll, which would slow every test and delay its end."""
        while self._is_open:
            self.handle_request()

    def server_close(self):
        self._is_open = False
        socket.create_connection(self.server_address).close()  # wakes the listener
        self._listener.join()
        super().server_close()

    def handle_error(self, request, client_address):
        """Clients hang up on purpose."""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        status, body, *headers = self.server.answer(self)
        self.send_response(status)
        for name, value in ({"Content-Length": str(len(body))} | dict(*headers)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Every test has its own folder and cache, and every address leads to its own server."""
    with Server() as running:
        for name in ("ANU_QRNG_API_KEY", "QRANDOM_API_KEY", "PRP_OPT_INSTANCES"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("PRP_OPT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("PRP_OPT_ANU_URL", running.url)
        monkeypatch.setenv("PRP_OPT_DOWNLOAD_URL", running.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("MPLBACKEND", "agg")
        monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
        monkeypatch.chdir(tmp_path)
        yield running


@pytest.fixture(autouse=True)
def own_modules(tmp_path):
    """A module that a test wrote and imported must not answer to its name in a later test."""
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def demo():
    return prp_opt.read("demo")


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process. Any traceback fails the test."""

    def run(*arguments):
        monkeypatch.setattr("sys.path", list(sys.path))
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(code=stop.value.code, out=out, err=err, json=data)

    return run
