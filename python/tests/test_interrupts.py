"""Ctrl-C comes from another Python thread, which can run only while the GIL is free."""

import os
import signal
import threading

import pytest

import hyphen


@pytest.fixture(autouse=True)
def keyboard():
    # A shell starts its background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupt_once(started):
    def watch():
        while not started():
            if over.wait(0.005):
                return
        os.kill(os.getpid(), signal.SIGINT)

    over = threading.Event()
    threading.Thread(target=watch, daemon=True).start()
    return over


def test_ctrl_c_stops_keygen_and_leaves_no_file(root, tmp_path):
    client = hyphen.Client(hyphen.compile(root / "testdata/resnet20_aespa.onnx").client_file())
    threads = len(os.listdir("/proc/self/task"))
    over = interrupt_once(lambda: len(os.listdir("/proc/self/task")) > threads + 1)
    with pytest.raises(KeyboardInterrupt):
        client.keygen(tmp_path)
    over.set()
    assert not list(tmp_path.iterdir())


def test_a_server_works_after_ctrl_c(client, keys, server, samples, expected):
    query = client.encrypt(samples, keys.secret)
    threads = len(os.listdir("/proc/self/task"))
    over = interrupt_once(lambda: len(os.listdir("/proc/self/task")) > threads + 1)
    with pytest.raises(KeyboardInterrupt):
        server.evaluate(query)
    over.set()
    (result,) = client.decrypt(
        server.evaluate(client.encrypt(samples[0], keys.secret)), keys.secret
    )
    assert result.output == pytest.approx(expected[0], abs=0.01)
