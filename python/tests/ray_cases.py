"""`test_ray.py` runs these in a network namespace. They are a `ray://` client of two nodes.

Both nodes claim a GPU. The head has the mock driver for it, and the second has none.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
import ray
from numpy.testing import assert_allclose
from ray_cluster import HEAD, Node, make_bridge

import hyphen
from hyphen.ray import Pool, _actor


class Cluster:
    def __init__(self, private, driver):
        self.private, self._second = private, None
        mock = {"LD_LIBRARY_PATH": str(driver), "MOCK_DRIVER": f"trip={private}/trip"}
        self.head = Node(private, 1, mock | {"XDG_CACHE_HOME": f"{private}/cache"})

    def grow(self):
        self._second = self._second or Node(self.private, 2, {"CUDA_VISIBLE_DEVICES": "99"})

    def kill_second(self):
        if self._second:
            self._second.kill()
        self._second = None


@pytest.fixture(scope="module", autouse=True)
def cluster(root, tmp_path_factory):
    driver = tmp_path_factory.mktemp("driver")
    subprocess.run([root / "kernels/tests/mock_driver/build.sh", driver], check=True)
    make_bridge()
    # The paths of Ray's sockets must be short.
    with tempfile.TemporaryDirectory() as private:
        cluster = Cluster(Path(private), driver)
        ray.init(f"ray://{HEAD}:10001", log_to_driver=False)
        yield cluster
        ray.shutdown()
        cluster.kill_second()
        cluster.head.kill()


@pytest.fixture(scope="module")
def queries(client, keys, samples):
    return [client.encrypt(sample, keys.secret) for sample in samples[:16]]


@pytest.fixture
def check(client, keys, expected):
    def check(answers, count):
        outputs = [client.decrypt(answer, keys.secret)[0].output for answer in answers]
        assert_allclose(outputs, expected[:count], atol=0.01)

    return check


def ask(pool, function, count):
    """What `function` gives in each of `count` workers, once they have loaded."""
    workers, deadline = pool._workers, time.monotonic() + 120
    while sum(each.is_loaded for each in workers._workers) < count:
        assert time.monotonic() < deadline, workers.last_failure
        workers.wait(1)
    loaded = [each.actor for each in workers._workers if each.is_loaded]
    return ray.get([actor.__ray_call__.remote(function) for actor in loaded])


def address():
    return lambda _: ray.util.get_node_ip_address()


def test_a_query_waits_for_a_node_that_is_large_enough(cluster, plan, keys, queries, check):
    with pytest.warns(hyphen.HyphenWarning, match="waiting for the cluster to grow"):
        pool = Pool(plan, keys.evaluation, workers=1, threads=2, startup_timeout=0.5)
    with pool:
        with pytest.raises(hyphen.HyphenError, match=r"within 0\.5 s; each needs 2 cores"):
            next(pool.evaluate(queries))
        pool._startup_timeout = 120
        cluster.grow()
        check(pool.evaluate(queries[:2]), 2)


def test_a_worker_that_dies_while_loading_is_given_up(plan, keys, queries, monkeypatch):
    class Dying(_actor.Actor):
        def load(self, *_):
            os._exit(1)

    monkeypatch.setattr(_actor, "Actor", Dying)
    pool = Pool(plan, keys.evaluation, workers=1)
    with pool, pytest.raises(hyphen.HyphenError, match="no worker could load"):
        next(pool.evaluate(queries))


@pytest.mark.filterwarnings("ignore:.*insecure")
def test_a_missing_or_failing_gpu_fails_no_query(cluster, model, samples, expected):
    cluster.grow()
    plan = hyphen.compile(model, calibrate=samples, params="insecure-test")
    client = hyphen.Client(plan.client_file(), allow_insecure=True)
    keys = client.keygen()
    query = client.encrypt(samples[:4], keys.secret)
    with Pool(plan, keys.evaluation, workers=2, gpu=True) as pool:
        (answer,) = pool.evaluate([query])
        outputs = [result.output for result in client.decrypt(answer, keys.secret)]
        assert_allclose(outputs, expected[:4], atol=0.01)
        while len(pool._workers._workers) == 2:
            pool._workers.wait(1)
        assert "NVIDIA driver" in pool._workers.last_failure

        before = ask(pool, lambda _: ray.get_runtime_context().get_actor_id(), 1)
        cluster.head.path(cluster.private / "trip").touch()
        assert list(pool.evaluate([query])) == [answer]
        assert before != ask(pool, lambda _: ray.get_runtime_context().get_actor_id(), 1)


@pytest.fixture(scope="class")
def sizes():
    """Of all that is put in the object store, where a piece stands for 64 MiB."""
    sizes, put = [], ray.put
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_actor, "PIECE_BYTES", 1 << 20)
        patch.setattr(ray, "put", lambda piece: sizes.append(len(piece)) or put(piece))
        yield sizes


@pytest.fixture(scope="class")
def pool(cluster, plan, keys, sizes):
    cluster.grow()
    (cluster.private / "eval.keys").write_bytes(keys.evaluation)
    with Pool(plan, cluster.private / "eval.keys", workers=3) as pool:
        yield pool


class TestThreeWorkers:
    def test_nodes_that_share_no_files_answer_in_order(self, cluster, pool, queries, check):
        assert len(set(ask(pool, address(), 3))) == 2
        path = cluster.private / "eval.keys"
        assert path.exists() and not any(ask(pool, lambda _: path.exists(), 3))
        check(pool.evaluate(queries), 16)

    def test_keys_travel_in_pieces(self, pool, keys, sizes):
        assert max(sizes) == 1 << 20 < len(keys.evaluation) < sum(sizes)

    def test_workers_ask_for_the_predicted_memory(self, pool, plan):
        asked = ask(pool, lambda _: ray.get_runtime_context().get_assigned_resources(), 3)
        assert min(each["memory"] for each in asked) >= plan.inspect()["predicted"]["peak_bytes"]

    def test_one_query_spreads_over_the_workers(self, pool, client, keys, server, samples):
        class Counting:
            def __init__(self, server):
                self.server, self.calls = server, 0

            def evaluate(self, query):
                self.calls += 1
                return self.server.evaluate(query)

        ask(pool, lambda actor: setattr(actor, "_server", Counting(actor._server)), 3)
        query = client.encrypt(samples[:13], keys.secret)
        assert list(pool.evaluate([query])) == [server.evaluate(query)]
        assert min(ask(pool, lambda actor: actor._server.calls, 3)) > 0

    def test_a_bad_query_fails_in_its_turn(self, pool, client, samples, queries, check):
        foreign = client.encrypt(samples[0], client.keygen().secret)
        for bad, cause in [(queries[2][:-100], ""), (foreign, "key set"), ("absent", "absent")]:
            answers = pool.evaluate([*queries[:2], bad, queries[3]])
            check([next(answers), next(answers)], 2)
            with pytest.raises(hyphen.HyphenError, match=f"query 2: .*{cause}"):
                next(answers)
        check(pool.evaluate(queries[:1]), 1)
        assert list(pool.evaluate([])) == []

    def test_a_secret_key_is_never_sent(self, pool, plan, keys, tmp_path):
        keys.secret.save(tmp_path / "secret.key")
        with pytest.raises(hyphen.HyphenError, match="secret key"):
            Pool(plan, tmp_path / "secret.key", workers=1)
        with pytest.raises(hyphen.HyphenError, match="secret key"):
            list(pool.evaluate([tmp_path / "secret.key"]))

    def test_killing_a_node_loses_no_query(self, cluster, pool, queries, check):
        def stall(actor):
            if ray.util.get_node_ip_address() != HEAD:
                actor._server = type("Stalled", (), {"evaluate": lambda *_: time.sleep(600)})()

        def with_a_death():
            yield from queries[:6]
            assert sum(each.piece is not None for each in pool._workers._workers) >= 2
            cluster.kill_second()
            yield from queries[6:]

        ask(pool, stall, 3)
        check(pool.evaluate(with_a_death()), 16)
        assert ask(pool, address(), 1) == [HEAD]
