"""ResNet-20 between a client and a server that share nothing but the files that they send."""

import json
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cifar import DEMO, images, reference
from programs import PROGRAMS, Plan

MIB = 2**20


def run_in(folder: Path, command: str) -> str:
    program, *arguments = command.split()
    words = [str(PROGRAMS.resolve() / program), *arguments]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_four_processes(
    tmp_path: Path, plan_of: Callable[..., Plan], record: Callable[[str], None]
) -> None:
    client, server = tmp_path / "client", tmp_path / "server"
    client.mkdir()
    server.mkdir()
    shutil.copy(plan_of(DEMO).path, server / "plan.bin")
    run_in(server, "hyphenc client plan.bin -o ../client/client.bin")
    np.save(client / "input.npy", images(1))

    run_in(client, "hyphen-run keygen client.bin -o keys")
    run_in(client, "hyphen-run encrypt client.bin input.npy --key keys/secret.key -o query")
    for sent in ["keys/eval.keys", "query"]:
        shutil.move(client / sent, server)
    assert sorted(file.name for file in server.iterdir()) == ["eval.keys", "plan.bin", "query"]
    run_in(server, "hyphen-run eval plan.bin query --keys eval.keys -o ../client/answer")
    printed = run_in(client, "hyphen-run decrypt client.bin answer --key keys/secret.key --json")

    files = [client / "client.bin", server / "eval.keys", server / "query", client / "answer"]
    sizes = {file.name: file.stat().st_size for file in files}
    (server / "eval.keys").unlink()
    error = np.abs(json.loads(printed)["results"][0]["output"] - reference(DEMO, images(1))).max()
    record(f"worst logit error {error:.2g}; bytes {sizes}")
    assert error <= 0.05
    assert sizes["query"] < 12 * MIB
    assert sizes["answer"] < 2 * MIB
    assert sizes["client.bin"] < 4096, "too small to hold any layer's weights"
