"""`hyphen-run serve` on real models: under load, and on a disk that fills. All on loopback."""

import http.client
import json
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from cifar import DEMO
from net import Net
from programs import PROGRAMS, ROOT, Array, Plan, call, compile_plan

MIB = 2**20

pytestmark = [pytest.mark.long, pytest.mark.standalone]


@dataclass(frozen=True)
class Served:
    url: str
    process: Path
    """Its folder in /proc."""

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self.url.removeprefix("http://"), timeout=600)

    def metric(self, name: str) -> int:
        text = request(self.connect(), "GET", "/metrics").decode()
        return int(re.findall(rf"^hyphen_{name} (\d+)$", text, re.MULTILINE)[0])

    def memory(self, field: str) -> int:
        return 1024 * int(
            re.findall(rf"{field}:\s+(\d+)", (self.process / "status").read_text())[0]
        )

    def open_files(self) -> int:
        """Once the connections that are closing have gone."""
        time.sleep(3)
        return len(os.listdir(self.process / "fd"))

    def query(self, inputs: Path, keys: Path) -> subprocess.CompletedProcess[str]:
        return call("hyphen-run", "query", self.url, inputs, "--keys", keys, "--json", "-v")


def request(server: http.client.HTTPConnection, method: str, path: str, body: bytes = b"") -> bytes:
    server.request(method, path, body)
    response = server.getresponse()
    assert response.status < 300, response.read()
    return response.read()


@contextmanager
def serving(
    plan: Plan, state: Path, *options: str, under: tuple[str, ...] = ()
) -> Iterator[Served]:
    command: list[str | Path] = [*under, PROGRAMS / "hyphen-run", "serve", plan.path]
    command += ["--listen", "127.0.0.1:0", "--state", state, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            yield Served(server.stdout.readline().decode().strip(), Path(f"/proc/{server.pid}"))
        finally:
            server.kill()


@pytest.fixture
def small(tmp_path: Path) -> tuple[Plan, Array]:
    """A small model, and ONNX Runtime's scores for the inputs `0.npy` to `7.npy`."""
    net, model = Net("service"), tmp_path / "model.onnx"
    hidden = net.square(net.dense(net.input(net.normal(64)), 64, 32))
    net.save(model, [net.dense(hidden, 32, 10)])
    samples = net.samples["x"]
    np.save(tmp_path / "samples.npy", samples)
    for index in range(8):
        np.save(tmp_path / f"{index}.npy", samples[index : index + 1])
    plan = compile_plan(model, tmp_path / "plan.bin", "--calibrate", str(tmp_path / "samples.npy"))
    return plan, onnxruntime.InferenceSession(model).run(None, {"x": samples[:8]})[0]


def assert_right(done: subprocess.CompletedProcess[str], expected: Array) -> None:
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(json.loads(done.stdout)["results"][0]["output"], expected, atol=0.05)


def test_the_cat(
    tmp_path: Path, plan_of: Callable[..., Plan], record: Callable[[str], None]
) -> None:
    cat, plan = ROOT / "testdata/cat.png", plan_of(DEMO)
    alone = json.loads(call("hyphen-run", plan.path, cat, "--json").stdout)["seconds"]["evaluate"]
    with serving(plan, tmp_path / "state") as served:
        for name, keys in [("first", "a"), ("second", "a"), ("third", "a"), ("another's", "b")]:
            start = time.monotonic()
            done = served.query(cat, tmp_path / keys)
            seconds = time.monotonic() - start
            assert json.loads(done.stdout)["results"][0]["label"] == "cat", done.stderr
            times = re.findall("on the server: .*", done.stderr)[0]
            record(f"{name} query: {seconds:.2f} s, and evaluate alone {alone:.2f} s; {times}")
        assert served.metric("plans_encoded_total") == 1
        assert served.metric("key_loads_total") == 2
        record(f"peak {served.memory('VmHWM') / MIB:.0f} MiB")


def test_eight_clients_and_five_thousand_queries(
    tmp_path: Path, small: tuple[Plan, Array], record: Callable[[str], None]
) -> None:
    (plan, expected), state = small, tmp_path / "state"
    one_set = plan.totals["key_bytes"]
    # The service keeps a sixteenth in reserve, and 8 MiB for connections.
    budget = (plan.figures["predicted"]["peak_bytes"] + 2.5 * one_set) * 16 / 15 + 8 * MIB

    def ask(client: int) -> None:
        done = served.query(tmp_path / f"{client}.npy", tmp_path / f"keys{client}")
        assert_right(done, expected[client])

    def repeat(client: int) -> None:
        keys, query, server = tmp_path / f"keys{client}", tmp_path / f"q{client}", served.connect()
        inputs, key = tmp_path / f"{client}.npy", keys / "secret.key"
        call("hyphen-run", "encrypt", plan.path, inputs, "--key", key, "-o", query)
        request(server, "PUT", f"/v1/keys/{client}", (keys / "eval.keys").read_bytes())
        answers = set()
        for _ in range(625):
            queued = request(
                server, "POST", f"/v1/models/plan/jobs?keys={client}", query.read_bytes()
            )
            job = "/v1/jobs/" + json.loads(queued)["id"]
            any(b"done" in request(server, "GET", f"{job}?wait=10") for _ in range(60))
            answers.add(request(server, "GET", f"{job}/answer"))
            request(server, "DELETE", job)
        request(server, "DELETE", f"/v1/keys/{client}")
        server.close()
        (answer,) = answers
        query.write_bytes(answer)
        done = call("hyphen-run", "decrypt", plan.path, query, "--key", key, "--json")
        assert_right(done, expected[client])

    def usage() -> tuple[int, int, int]:
        list(clients.map(ask, list(range(8)) * 4))
        stored = sum(file.stat().st_size for file in state.rglob("*") if file.is_file())
        return served.open_files(), stored, served.memory("VmRSS")

    options = ["--memory", str(budget / 2**30), "--threads", "1"]
    with serving(plan, state, *options) as served, ThreadPoolExecutor(8) as clients:
        before = usage()
        assert round(served.metric("cached_key_bytes") / one_set) == 3
        list(clients.map(repeat, range(8)))
        after, peak = usage(), served.memory("VmHWM")
    record(f"files, stored and resident bytes: {before} before, {after} after")
    record(f"peak {peak / MIB:.1f} MiB of {budget / MIB:.1f}; a key set is {one_set / MIB:.1f}")
    assert after[:2] == before[:2] and after[2] < before[2] + 4 * MIB
    assert peak <= budget


def test_a_disk_that_fills(tmp_path: Path, small: tuple[Plan, Array]) -> None:
    (plan, expected), state = small, tmp_path / "state"
    state.mkdir()
    size = plan.totals["key_bytes"] * 3 // 2 + MIB
    mount = f'mount -t tmpfs -o size={size} tmpfs {state} && exec "$0" "$@"'
    under = ("unshare", "--mount", "--map-root-user", "sh", "-c", mount)
    if subprocess.run([*under, "true"], check=False).returncode:
        pytest.skip("it cannot mount a small disk in a namespace of its own")
    with serving(plan, state, under=under) as served:
        disk, inputs = served.process / "root" / state.relative_to("/"), tmp_path / "0.npy"
        assert_right(served.query(inputs, tmp_path / "first"), expected[0])
        assert "disk is full" in served.query(inputs, tmp_path / "second").stderr
        with pytest.raises(OSError, match="No space"):
            (disk / "filler").write_bytes(bytes(size))
        assert "disk is full" in served.query(inputs, tmp_path / "first").stderr
        (disk / "filler").unlink()
        done = served.query(inputs, tmp_path / "first")
        assert_right(done, expected[0])
        assert "note: uploading" not in done.stderr
        assert [file.suffix for file in disk.glob("clients/*/*")] == [".keys"]
