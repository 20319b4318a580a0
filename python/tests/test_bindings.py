import copy
import json
import pickle
import stat
import subprocess
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hyphen


def run(program, *arguments):
    command = [Path(sysconfig.get_path("scripts"), program), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def outputs(results):
    return np.stack([result.output for result in results])


def test_simulation_matches_onnx_runtime(plan, samples, expected):
    results = plan.simulate(samples)
    assert_allclose(outputs(results), expected, atol=1e-3)
    assert [result.top for result in results] == list(expected.argmax(1))
    assert results[0].label == ["a", "b", "<script>", "d"][expected[0].argmax()]
    assert list(results[0].outputs) == ["logits"]


@pytest.mark.parametrize("kind", ["secret", "public"])
def test_encrypted_matches_onnx_runtime(kind, client, keys, server, samples, expected):
    answer = server.evaluate(client.encrypt(samples[:3], getattr(keys, kind)))
    assert_allclose(outputs(client.decrypt(answer, keys.secret)), expected[:3], atol=0.01)


def test_a_batch_runs_in_groups_with_the_last_part_full(model, samples, expected):
    plan = hyphen.compile(model, calibrate=samples, batch=16)
    assert plan.inspect()["params"]["batch"] == 16
    client = hyphen.Client(plan.client_file())
    keys = client.keygen()
    answer = hyphen.Server(plan, keys.evaluation).evaluate(
        client.encrypt(samples[:37], keys.public)
    )
    assert_allclose(outputs(client.decrypt(answer, keys.secret)), expected[:37], atol=0.01)
    assert_allclose(outputs(plan.simulate(samples[:37])), expected[:37], atol=1e-3)


def test_arrays_of_any_order_and_type(plan, samples, expected):
    inputs = [np.asfortranarray(samples[0]), samples[1].astype(">f8"), samples[2:6:2]]
    assert_allclose(outputs(plan.simulate(inputs)), expected[[0, 1, 2, 4]], atol=1e-3)


def test_a_bad_sample_costs_the_others_nothing(client, keys, server, samples, expected):
    batch = samples[:3].copy()
    batch[1, 0, 0, 0] = np.nan
    with pytest.warns(hyphen.HyphenWarning, match="inputs"):
        query = client.encrypt(batch, keys.secret)
    first, second, third = client.decrypt(server.evaluate(query), keys.secret)
    assert_allclose(outputs([first, third]), expected[[0, 2]], atol=0.01)
    assert second.error
    with pytest.raises(hyphen.RejectedInput):
        _ = second.top


def test_a_resized_picture_is_warned_of_once(model, samples):
    plan = hyphen.compile(model, calibrate=samples, mean=0.5, std=0.5)
    pictures = np.full((3, 16, 16, 2), 100, np.uint8)
    with pytest.warns(hyphen.HyphenWarning, match="resized from 16x16 to 8x8") as caught:
        assert not any(result.error for result in plan.simulate(pictures))
    assert len(caught) == 1


def test_an_array_of_the_wrong_shape_is_refused(plan):
    with pytest.raises(hyphen.HyphenError, match="inputs"):
        plan.simulate(np.zeros((3, 5), np.float32))


def test_files_pass_between_python_and_the_programs(plan, client, samples, expected, tmp_path):
    stored, query, answer = (tmp_path / name for name in ["plan.bin", "query", "answer"])
    plan.save(stored)
    keys = client.keygen(tmp_path)
    query.write_bytes(client.encrypt(samples[0], keys.public))
    done = run("hyphen-run", "eval", stored, query, "--keys", keys.evaluation, "-o", answer)
    assert done.returncode == 0, done.stderr
    results = client.decrypt(answer, tmp_path / "secret.key")
    assert_allclose(outputs(results), expected[:1], atol=0.01)
    assert json.loads(run("hyphenc", "inspect", stored, "--json").stdout) == plan.inspect()


def test_errors_carry_the_command_lines_message(tmp_path):
    broken = tmp_path / "broken.bin"
    broken.write_bytes(b"not what it should be")
    cases = [
        (hyphen.compile, [broken, "-o", tmp_path / "plan"]),
        (hyphen.Plan, ["inspect", broken]),
    ]
    for function, arguments in cases:
        with pytest.raises(hyphen.HyphenError, match="broken.bin") as raised:
            function(broken)
        done = run("hyphenc", *arguments)
        assert done.returncode == 1
        assert str(raised.value) in done.stderr


def test_bad_options_are_named(model):
    with pytest.raises(TypeError, match="pakcing"):
        hyphen.compile(model, pakcing="auto")
    with pytest.raises(hyphen.HyphenError, match="fastest"):
        hyphen.compile(model, packing="fastest")


def test_another_key_set_is_refused(client, keys, server, samples):
    other = client.keygen()
    with pytest.raises(hyphen.HyphenError, match="key set"):
        server.evaluate(client.encrypt(samples[0], other.secret))
    answer = server.evaluate(client.encrypt(samples[0], keys.secret))
    with pytest.raises(hyphen.HyphenError, match="key set"):
        client.decrypt(answer, other.secret)


def test_insecure_parameters_need_consent(model):
    with pytest.warns(hyphen.HyphenWarning, match="insecure"):
        plan = hyphen.compile(model, params="insecure-test")
    with pytest.raises(hyphen.HyphenError, match="insecure"):
        hyphen.Client(plan.client_file())
    with pytest.warns(hyphen.HyphenWarning, match="insecure"):
        hyphen.Client(plan.client_file(), allow_insecure=True)


def test_the_secret_key_leaves_only_by_save(keys, tmp_path):
    for leak in [pickle.dumps, copy.copy, bytes]:
        with pytest.raises(TypeError):
            leak(keys.secret)
    assert len(repr(keys)) < 100
    path = tmp_path / "secret.key"
    keys.secret.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    with pytest.raises(hyphen.HyphenError, match="force"):
        keys.secret.save(path)
    keys.secret.save(path, force=True)


def test_a_plan_shows_itself_and_pickles(plan):
    assert "algorithm" in str(plan)
    assert "<svg" in plan.html()
    assert plan._repr_html_().startswith("<iframe sandbox")
    assert "<svg" not in plan._repr_html_()
    assert pickle.loads(pickle.dumps(plan)).to_bytes() == plan.to_bytes()


def test_threads_share_a_server(client, keys, server, samples, expected):
    queries = [client.encrypt(sample, keys.secret) for sample in samples[:4]]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(server.evaluate, queries))
    results = [client.decrypt(answer, keys.secret)[0] for answer in answers]
    assert_allclose(outputs(results), expected[:4], atol=0.01)


def test_a_lone_sample_that_is_out_of_range_still_makes_a_query(client, keys, samples):
    with pytest.warns(hyphen.HyphenWarning, match="out of range"):
        refused = client.encrypt(samples[0] * 1000, keys.secret)
    assert len(refused) == len(client.encrypt(samples[0], keys.secret))


def test_a_client_refuses_more_keys_than_it_allows(plan, tmp_path):
    client = hyphen.Client(plan.client_file(), max_key_size=1e-6)
    for folder in [None, tmp_path / "keys"]:
        with pytest.raises(hyphen.HyphenError, match="max-key-size"):
            client.keygen(folder)
    assert not list(tmp_path.iterdir())


def test_a_plan_with_several_rings(ringed):
    plan, sample, expected = ringed
    client = hyphen.Client(plan.client_file())
    keys = client.keygen()
    answer = hyphen.Server(plan, keys.evaluation).evaluate(client.encrypt(sample, keys.public))
    results = client.decrypt(answer, keys.secret) + plan.simulate(sample, noise=True)
    assert_allclose(outputs(results), [expected] * 2, atol=0.02)
    assert len(keys.evaluation) < 0.05 * 2**30
