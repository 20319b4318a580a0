"""`test_ray.py` runs these where loopback is the only network, on a cluster of this process."""

import os
import socket

import pytest
import ray
from numpy.testing import assert_allclose

import hyphen
from hyphen.ray import Pool, _actor


@pytest.fixture(scope="module", autouse=True)
def cluster():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run test_ray.py instead"
    ray.init(
        address="local",
        num_cpus=1,
        include_dashboard=False,
        object_store_memory=2**28,
        _node_ip_address="127.0.0.1",
    )
    yield
    ray.shutdown()


def test_a_worker_that_fits_no_node_is_refused(plan, keys):
    with pytest.raises(hyphen.HyphenError, match="64 cores"):
        Pool(plan, keys.evaluation, workers=1, threads=64)


def test_a_batched_query_is_cut_between_its_groups(model, samples, expected):
    plan = hyphen.compile(model, calibrate=samples, batch=8)
    client, batch = hyphen.Client(plan.client_file()), plan.inspect()["params"]["batch"]
    keys, count = client.keygen(), 2 * batch + 1
    assert 1 < batch < 32
    query = client.encrypt(samples[:count], keys.secret)
    with Pool(plan, keys.evaluation, workers=1) as pool:
        (answer,) = pool.evaluate([query])
    assert answer == hyphen.Server(plan, keys.evaluation).evaluate(query)
    outputs = [result.output for result in client.decrypt(answer, keys.secret)]
    assert_allclose(outputs, expected[:count], atol=0.01)


def test_a_query_that_kills_every_worker_fails_alone(
    plan, client, keys, server, samples, monkeypatch
):
    class Fragile(_actor.Actor):
        def evaluate(self, query):
            # A query under the public key is twice as long.
            return os._exit(1) if len(query) > 1.5 * limit else super().evaluate(query)

    sound, fatal = (client.encrypt(samples[0], key) for key in [keys.secret, keys.public])
    limit = len(sound)
    monkeypatch.setattr(_actor, "Actor", Fragile)
    with Pool(plan, keys.evaluation, workers=1) as pool:
        with pytest.raises(hyphen.HyphenError, match="query 0: 4 workers failed"):
            next(pool.evaluate([fatal]))
        assert list(pool.evaluate([sound])) == [server.evaluate(sound)]
    with pytest.raises(hyphen.HyphenError, match="closed"):
        next(pool.evaluate([sound]))
