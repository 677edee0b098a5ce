import itertools
import json
import random
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pyomo.environ as pyo
import pytest

import prp_opt
from prp_opt import InputError, PrpError
from prp_opt.randomness import anu
from prp_opt.randomness.pool import Chunk, Pool
from tests.conftest import Server
from tests.places import public

KEY = "secret-key-123"
THROTTLE = b"The QRNG API is limited to 1 requests per minute."
SHORT = {"iterations": 20, "population": 10}
pytestmark = pytest.mark.filterwarnings("ignore::prp_opt.PrpWarning")


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(anu, "RETRY_SECONDS", 0)
    for name in ("LEGACY", "CURRENT"):
        monkeypatch.setattr(anu, name, replace(getattr(anu, name), interval=0))


@pytest.fixture
def keyed(monkeypatch):
    monkeypatch.setenv("ANU_QRNG_API_KEY", KEY)


def reply(seed, size=20, **changes):
    rng = random.Random(seed)
    return json.dumps({"success": True, "data": [rng.randbytes(size).hex() for _ in range(1024)]} | changes).encode()


def working(server, size=20):
    seeds = itertools.count()
    server.answer = lambda _: (200, reply(next(seeds), size))


@pytest.mark.parametrize(
    ("api", "variable", "size"),
    [("legacy", None, "1024"), ("current", "ANU_QRNG_API_KEY", "10"), ("current", "QRANDOM_API_KEY", "10")],
)
def test_replays_of_real_replies(server, cli, monkeypatch, api, variable, size):
    recorded = public(f"anu/{api}-reply.json").read_bytes()
    server.answer = lambda _: (200, recorded)
    if variable:
        monkeypatch.setenv(variable, KEY)
    assert cli("entropy", "fetch", "--bytes", 100, "--json").json["bytes"] == 8192
    (request,) = server.requests
    assert parse_qs(urlsplit(request.path).query) == {"length": ["1024"], "type": ["hex16"], "size": [size]}
    assert request.headers["x-api-key"] == (KEY if variable else None)
    assert Pool().take(10**6).data.hex() == "".join(json.loads(recorded)["data"])


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        ((500, THROTTLE), "throttling", 3),
        ((200, THROTTLE), "throttling", 3),
        ((200, b'{"success": false}'), "reported a failure", 1),
        ((403, b'{"message": "Forbidden"}'), "refused the key", 1),
        ((429, b'{"message": "Limit Exceeded"}'), "quota is used up (status", 1),
        ((429, b'{"message": "Too Many Requests"}'), "the rate is too high", 3),
        ((429, b"", {"Retry-After": "3600"}), "Try again in 3,600 s", 1),
        ((503, KEY.encode()), "server error", 3),
        ((400, KEY.encode()), "rejected", 1),
        ((200, b"<html>"), "not a JSON object", 1),
        ((200, reply(0, data=["ab"])), "1 items instead of 1024", 1),
        ((200, reply(0, data=["zz"] * 1024)), "not hexadecimal", 1),
        ((200, reply(0, data=["00"] * 1024)), "not random", 1),
        ((200, b"{", {"Content-Length": "99"}), "connection", 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_failure_has_its_message_and_no_fall_back(server, cli, keyed, answer, message, requests):
    server.answer = lambda _: answer
    ran = cli("solve", "demo", "--solver", "kgaq", "--randomness", "quantum-seed", "--json")
    assert (ran.code, ran.out, len(server.requests), Pool().size()) == (1, "", requests, 0)
    assert message in ran.err
    assert KEY not in ran.err


def test_a_silent_server_times_out(server, cli, monkeypatch):
    monkeypatch.setattr(anu, "TIMEOUT_SECONDS", 0.05)
    server.answer = lambda _: time.sleep(0.5) or (200, b"")
    assert "did not answer" in cli("entropy", "fetch", "--bytes", 1).err


def test_the_key_follows_no_redirect(server, cli, keyed):
    with Server() as other:
        server.answer = lambda _: (302, b"", {"Location": other.url})
        assert "redirect" in cli("entropy", "fetch", "--bytes", 1).err
        assert other.requests == []


def test_a_retry_can_succeed_and_repeated_bytes_are_refused(server, cli):
    server.answer = lambda _: (500, b"") if len(server.requests) == 1 else (200, reply(0))
    assert cli("entropy", "fetch", "--bytes", 1).code == 0
    assert "repeated" in cli("entropy", "fetch", "--bytes", 1).err
    assert Pool().size() == 20_480


def test_the_rate_holds_across_clients(server, cli, monkeypatch):
    monkeypatch.setattr(anu, "LEGACY", replace(anu.LEGACY, interval=0.3))
    times = []
    server.answer = lambda _: times.append(time.time()) or (200, reply(len(times)))
    for _ in range(2):
        cli("entropy", "fetch", "--bytes", 1)
    assert times[1] - times[0] >= 0.3


def hang_up(request):
    raise ConnectionAbortedError


def stall(request):
    request.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{")
    time.sleep(0.3)
    raise ConnectionAbortedError


@pytest.mark.parametrize("fail", [hang_up, stall, lambda _: (429, b"Too Many Requests")])
def test_the_retry_of_a_request_that_arrived_keeps_to_the_rate(server, cli, monkeypatch, fail):
    monkeypatch.setattr(anu, "LEGACY", replace(anu.LEGACY, interval=0.4))
    monkeypatch.setattr(anu, "TIMEOUT_SECONDS", 0.15)
    times, good = [], reply(0)
    server.answer = lambda request: times.append(time.time()) or (fail(request) if len(times) == 1 else (200, good))
    assert cli("entropy", "fetch", "--bytes", 1).code == 0
    assert times[1] - times[0] >= 0.4


def test_a_request_that_reached_nobody_starts_no_wait(cli, monkeypatch):
    monkeypatch.setattr(anu, "LEGACY", replace(anu.LEGACY, interval=30))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PRP_OPT_ANU_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert "connection" in cli("entropy", "fetch", "--bytes", 1).err
    assert Pool().claim_turn(anu.Client(Pool(), 1, bool).origin, 30) == 0


def test_without_a_key_no_key_is_blamed(server, cli):
    server.answer = lambda _: (403, b"Forbidden")
    said = " ".join(cli("entropy", "fetch", "--bytes", 1).err.split())
    assert "no key was sent" in said
    assert "refused the key" not in said


def test_a_dear_run_stops_before_spending(server, demo, keyed):
    with pytest.raises(InputError, match=r"\d+ requests.*Nothing was spent.*quantum-seed"):
        prp_opt.solve(demo, "kgaq", randomness="quantum")
    assert server.requests == []


def test_the_bytes_alone_decide_a_quantum_run(monkeypatch, tmp_path):
    instance, runs = prp_opt.read("lab-50"), []
    for data, seed, chunk in ((0, 1, 2**16), (0, 2, 100), (1, 1, 2**16)):
        monkeypatch.setenv("PRP_OPT_CACHE", str(tmp_path / str(len(runs))))
        monkeypatch.setattr("prp_opt.randomness.source._REFILL_BYTES", chunk)
        Pool().add(Chunk(random.Random(data).randbytes(50_000), "a test"))
        result = prp_opt.solve(instance, "kgaq", randomness="quantum", seed=seed, **SHORT)
        assert result.random_bytes + Pool().size() == 50_000
        assert Pool().take(8).data == random.Random(data).randbytes(50_000)[result.random_bytes :][:8]
        runs.append((result.solution.routes, result.random_bytes))
    assert runs[0] == runs[1]
    assert runs[0][0] != runs[2][0]


def test_a_quantum_run_names_its_source(server, demo, keyed):
    working(server)
    model = prp_opt.build_model(demo, "flow")
    result = pyo.SolverFactory("kgaq").solve(model, randomness="quantum", **SHORT).prp_result
    assert (result.randomness, result.seed, len(server.requests)) == ("quantum", None, 1)
    assert "127.0.0.1" in result.random_origins[0]
    assert 0 < result.random_bytes < 20_480
    assert KEY not in str(result.to_dict())


def test_a_failure_in_mid_run_keeps_the_best_so_far(server, keyed):
    server.answer = lambda _: (200, reply(0)) if len(server.requests) == 1 else (429, b"")
    result = prp_opt.solve(prp_opt.read("lab-30"), "kgaq", randomness="quantum", iterations=50)
    assert (result.status, result.stopped_by, result.random_bytes) == ("feasible", "interrupt", 20_480)
    assert "quota" in result.message


def test_a_quantum_seed_is_recorded_and_repeats(server):
    working(server)
    instance = prp_opt.read("lab-50")
    first, second = (prp_opt.solve(instance, "kgaq", randomness="quantum-seed", **SHORT) for _ in range(2))
    assert (first.randomness, first.random_bytes, len(server.requests)) == ("quantum-seed", 6, 1)
    assert first.seed != second.seed
    again = prp_opt.solve(instance, "kgaq", seed=first.seed, **SHORT)
    assert (again.solution, again.randomness) == (first.solution, "pseudo")


def test_bytes_from_a_file_are_not_called_quantum(cli):
    Path("dice.bin").write_bytes(random.Random(0).randbytes(9000))
    assert cli("entropy", "add", "dice.bin", "--origin", "dice").code == 0
    assert cli("entropy", "add", "dice.bin").code == 2
    ran = cli("solve", "demo", "--solver", "kgaq", "--randomness", "quantum", "--set", "iterations=2", "--json")
    assert (ran.json["randomness"], ran.json["random_origins"]) == ("external", ["file dice.bin (dice)"])
    assert "quantum" not in ran.out


@pytest.mark.parametrize("solver", ["kts", "lns", "bcp"])
def test_only_kgaq_takes_quantum_draws(demo, solver):
    with pytest.raises(PrpError, match="quantum-seed"):
        prp_opt.solve(demo, solver, randomness="quantum")


def test_a_study_gives_each_run_its_own_bytes(server, keyed):
    working(server)
    found = prp_opt.study(["lab-12"], ["kgaq"], runs=4, randomness="quantum", settings=SHORT, workers=2)
    assert {run["randomness"] for run in found.runs} == {"quantum"}
    assert sum(run["random_bytes"] for run in found.runs) + Pool().size() == 20_480 * len(server.requests)


@pytest.mark.parametrize("part", [slice(1000), slice(1, None), slice(4097, 9000)])
def test_bytes_are_recognised_at_any_offset(part):
    data = random.Random(0).randbytes(20_000)
    assert [Pool().add(Chunk(each, "a test")) for each in (data, data[part])] == [True, False]


def test_a_run_holds_only_its_share_of_the_pool(demo):
    Pool().add(Chunk(random.Random(0).randbytes(60_000), "a test"))
    left = []
    prp_opt.solve(demo, "kgaq", randomness="quantum", progress=lambda _: left.append(Pool().size()), **SHORT)
    assert min(left) > 55_000


def test_two_processes_never_get_the_same_bytes():
    data = random.Random(0).randbytes(16 * 300)
    Pool().add(Chunk(data, "a test"))
    code = (
        "import time\nfrom prp_opt.randomness.pool import Pool\nprint(flush=True); input()\n"
        "while chunk := Pool().take(16): print(chunk.data.hex()); time.sleep(0.003)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    drains = [subprocess.Popen([sys.executable, "-c", code], **pipes) for _ in range(2)]
    for drain in drains:
        drain.stdout.readline()
    for drain in drains:
        print(file=drain.stdin, flush=True)
    taken = [drain.communicate()[0].split() for drain in drains]
    assert all(taken)
    assert sorted(taken[0] + taken[1]) == sorted(data[at : at + 16].hex() for at in range(0, len(data), 16))
