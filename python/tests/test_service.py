"""`hyphen.Remote`, TLS, and the service's page in the docs. Everything stays on loopback."""

import json
import os
import shlex
import shutil
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_docs import blocks, run

import hyphen

SCRIPTS = Path(sysconfig.get_path("scripts"))


@contextmanager
def serving(folder, arguments):
    """Gives the server's port."""
    command = [SCRIPTS / "hyphen-run", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(server.stdout.readline().rpartition(":")[2])
        finally:
            server.kill()


@pytest.fixture(scope="module")
def steps(root):
    """The page's commands: set-up, `serve`, `query` and curl."""
    return [code.replace("cat.png", "x.npy") for _, code in blocks(root / "docs/service.md")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, steps, plan, samples):
    folder = tmp_path_factory.mktemp("service")
    plan.save(folder / "plan.bin")
    np.save(folder / "x.npy", samples[0])
    run("sh", steps[0], folder)
    return folder


@pytest.fixture(scope="module")
def url(folder, steps):
    command = steps[1].replace("\\\n", "").replace("0.0.0.0:8443", "127.0.0.1:0")
    with serving(folder, shlex.split(command)[1:]) as port:
        yield f"https://localhost:{port}"


@pytest.fixture
def alice(folder):
    return {"token_file": folder / "alice.token", "ca_cert": folder / "cert.pem"}


@pytest.mark.parametrize("step", [2, 3], ids=["query", "curl"])
def test_the_docs_deployment(step, steps, folder, url, expected):
    printed = run("sh", steps[step].replace("https://localhost:8443", url), folder)
    (result,) = json.loads(printed.splitlines()[-1])["results"]
    assert_allclose(result["output"], expected[0], atol=0.01)


def test_remote_uploads_its_keys_once(url, alice, tmp_path, samples, expected, capsys):
    remote, batch = hyphen.Remote(url, tmp_path / "keys", **alice), samples[:3].copy()
    batch[1] *= 1000
    for uploads in [True, False]:
        first, refused, third = remote.query(batch)
        assert_allclose([first.output, third.output], expected[[0, 2]], atol=0.01)
        assert first.label == ["a", "b", "<script>", "d"][expected[0].argmax()]
        assert "out of range" in refused.error
        assert ("uploading" in capsys.readouterr().err) == uploads


def test_a_batch_is_split_in_whole_groups(model, samples, expected, tmp_path, capsys):
    plan = hyphen.compile(model, calibrate=samples, batch=8)
    plan.save(tmp_path / "plan.bin")
    group = plan.inspect()["params"]["batch"]
    assert 1 < group < 32
    options = ["--listen", "127.0.0.1:0", "--max-inputs", str(group + 1)]
    with serving(tmp_path, ["serve", "plan.bin", *options]) as port:
        results = hyphen.Remote(f"http://127.0.0.1:{port}", tmp_path).query(
            samples[: 2 * group + 2]
        )
    assert_allclose([result.output for result in results], expected[: 2 * group + 2], atol=0.01)
    assert "query 3 of 3" in capsys.readouterr().err


def test_remote_says_why_it_is_refused(url, alice, steps, tmp_path, samples):
    run("sh", steps[0], tmp_path)
    cases = [
        (url, {"token_file": None}, "needs a token"),
        (url, {"token_file": None, "token": "wrong"}, "does not know that token"),
        (url, {"model": "other"}, "no model `other`"),
        (url, {"max_key_size": 1e-6}, "max-key-size"),
        (url, {"ca_cert": None}, "not trusted"),
        (url, {"ca_cert": tmp_path / "cert.pem"}, "not trusted"),
        (url, {"ca_cert": tmp_path / "tokens"}, "not a PEM certificate"),
        (url.replace("localhost", "127.0.0.1"), {}, "not valid for name"),
        (url.replace("https", "http"), {"ca_cert": None}, "speaks TLS"),
    ]
    for address, options, cause in cases:
        with pytest.raises(hyphen.HyphenError, match=cause):
            hyphen.Remote(address, tmp_path / "keys", **alice | options).query(samples[0])
    assert not list(tmp_path.glob("keys/*"))


def test_a_certificate_from_an_authority_and_one_that_has_expired(
    folder, tmp_path, samples, expected
):
    shutil.copy(folder / "plan.bin", tmp_path)
    new = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    script = f"""
        {new} -x509 -subj /CN=authority -keyout ca.key -out ca.pem
        {new} -subj /CN=server -keyout key.pem -out request
        echo subjectAltName=IP:127.0.0.1 > leaf
        (cat leaf; echo basicConstraints=CA:TRUE) > root
        openssl x509 -req -in request -CA ca.pem -CAkey ca.key -set_serial 1 -extfile leaf -out good
        openssl x509 -req -in request -signkey key.pem -days 0 -extfile root -out expired
        sleep 2
    """
    run("sh", script, tmp_path)

    def ask(certificate, trusted):
        options = f"--listen 127.0.0.1:0 --tls-cert {certificate} --tls-key key.pem"
        with serving(tmp_path, ["serve", "plan.bin", *options.split()]) as port:
            url = f"https://127.0.0.1:{port}"
            return hyphen.Remote(url, tmp_path, ca_cert=tmp_path / trusted).query(samples[0])

    assert_allclose(ask("good", "ca.pem")[0].output, expected[0], atol=0.01)
    with pytest.raises(hyphen.HyphenError, match="(?i)expired"):
        ask("expired", "expired")


def test_the_service_keeps_to_its_openapi_file(root, folder, url, alice, tmp_path, samples):
    hyphen.Remote(url, tmp_path / "keys", **alice).query(samples[0])
    # A real model takes requests past the first refusal.
    (tmp_path / "schemathesis.toml").write_text(
        '[[operations]]\ninclude-path-regex = "^/v1/models/"\nparameters = { model = "plan" }\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_headers_conformance,response_schema_conformance,ignored_auth"
    token = alice["token_file"].read_text().strip()
    command = [SCRIPTS / "schemathesis", "run", root / "service/openapi.yaml", "--url", url]
    command += ["--tls-verify", alice["ca_cert"], "--header", f"Authorization: Bearer {token}"]
    command += ["--checks", checks, "--max-examples", os.environ.get("EXAMPLES", "10")]
    command += ["--seed", "1", "--phases", "coverage,fuzzing"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
