"""`test_ray.py` runs these where loopback is the only network."""

import os
import signal
import socket

import pytest
import ray
from numpy.testing import assert_allclose

import hyphen
from hyphen.ray import Pool


@pytest.fixture(scope="module", autouse=True)
def cluster():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run test_ray.py instead"
    ray.init(
        address="local",
        num_cpus=2,
        include_dashboard=False,
        object_store_memory=2**28,
        _node_ip_address="127.0.0.1",
    )
    yield
    ray.shutdown()


@pytest.fixture(scope="module")
def pool(plan, keys):
    with Pool(plan, keys.evaluation, workers=2) as pool:
        yield pool


@pytest.fixture(scope="module")
def queries(client, keys, samples):
    return [client.encrypt(sample, keys.secret) for sample in samples[:16]]


@pytest.fixture
def check(client, keys, expected):
    def check(answers, count):
        outputs = [client.decrypt(answer, keys.secret)[0].output for answer in answers]
        assert_allclose(outputs, expected[:count], atol=0.01)

    return check


def process_ids(pool):
    calls = [each.__ray_call__.options(max_task_retries=-1) for each in pool._workers]
    return ray.get([call.remote(lambda _: os.getpid()) for call in calls])


def test_two_workers_answer_in_order(pool, queries, check):
    assert len(set(process_ids(pool))) == 2
    check(pool.evaluate(queries), 16)


def test_workers_ask_for_the_predicted_memory(pool, plan):
    process_ids(pool)
    held = ray.cluster_resources()["memory"] - ray.available_resources()["memory"]
    assert held >= 2 * plan.inspect()["predicted"]["peak_bytes"]


def test_killing_a_worker_loses_no_query(pool, queries, check):
    victim = process_ids(pool)[0]

    def with_a_death():
        yield from queries[:4]
        # Frozen, it keeps a query unanswered until it dies.
        os.kill(victim, signal.SIGSTOP)
        yield from queries[4:8]
        os.kill(victim, signal.SIGKILL)
        yield from queries[8:]

    check(pool.evaluate(with_a_death()), 16)
    assert victim not in process_ids(pool)


def test_a_bad_query_fails_in_its_turn(pool, queries, check):
    answers = pool.evaluate([*queries[:2], queries[2][:-100]])
    check([next(answers), next(answers)], 2)
    with pytest.raises(hyphen.HyphenError, match="query 2"):
        next(answers)
    check(pool.evaluate(queries[:1]), 1)


def test_a_secret_key_is_never_sent(pool, plan, keys, tmp_path):
    keys.secret.save(tmp_path / "secret.key")
    with pytest.raises(hyphen.HyphenError, match="secret key"):
        Pool(plan, tmp_path / "secret.key", workers=1)
    with pytest.raises(hyphen.HyphenError, match="secret key"):
        list(pool.evaluate([tmp_path / "secret.key"]))


def test_a_worker_that_fits_no_node_is_refused(plan, keys):
    with pytest.raises(hyphen.HyphenError, match="64 cores"):
        Pool(plan, keys.evaluation, workers=1, threads=64)


def test_a_plan_with_several_rings(ringed, pool):
    pool.close()  # The cluster has two cores, so this test comes last.
    plan, sample, expected = ringed
    client = hyphen.Client(plan.client_file())
    keys = client.keygen()
    with Pool(plan, keys.evaluation, workers=1) as own:
        (answer,) = own.evaluate([client.encrypt(sample, keys.secret)])
    assert_allclose(client.decrypt(answer, keys.secret)[0].output, expected, atol=0.02)
