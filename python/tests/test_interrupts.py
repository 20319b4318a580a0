"""Ctrl-C comes from another Python thread, which can run only while the GIL is free."""

import os
import signal
import sys
import threading
import time

import pytest

import hyphen


@pytest.fixture(autouse=True)
def keyboard():
    # A shell starts its background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupt_inside(method):
    main = threading.get_ident()

    def watch():
        while sys._current_frames()[main].f_code is not method.__code__:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=watch, daemon=True).start()


def test_ctrl_c_stops_keygen_and_leaves_no_file(root, tmp_path):
    client = hyphen.Client(hyphen.compile(root / "testdata/resnet20_aespa.onnx").client_file())
    with pytest.raises(KeyboardInterrupt):
        interrupt_inside(hyphen.Client.keygen)
        client.keygen(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_server_works_after_ctrl_c(client, keys, server, samples, expected):
    many, one = (client.encrypt(inputs, keys.secret) for inputs in (samples, samples[0]))
    with pytest.raises(KeyboardInterrupt):
        interrupt_inside(hyphen.Server.evaluate)
        server.evaluate(many)
    (result,) = client.decrypt(server.evaluate(one), keys.secret)
    assert result.output == pytest.approx(expected[0], abs=0.01)
