"""Ray nodes that share no files and no processes, each in a network namespace on one bridge."""

import os
import shlex
import socket
import subprocess
import sys
from pathlib import Path

OWN, HEAD = "10.99.0.1", "10.99.0.2"

# With gRPC's handlers for `fork`, the server that Ray starts for each client can crash at once.
SETTINGS = {"PYTHONUNBUFFERED": "1", "GRPC_ENABLE_FORK_SUPPORT": "0"}
ISOLATED = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
SET_UP = """
mount -t tmpfs none /dev/shm && mount -t tmpfs none {private}
echo isolated && read linked
ip link set lo up && ip address add {address}/24 dev wire && ip link set wire up
exec {start}
"""


def ip(line):
    subprocess.run(["ip", *line.split()], check=True)


def make_bridge():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run test_ray.py instead"
    for line in ["link add hub type bridge", f"address add {OWN}/24 dev hub", "link set hub up"]:
        ip(line)


class Node:
    """It has an empty folder of its own at `private`, where Ray keeps its files."""

    count = 0

    def __init__(self, private, cores, environment):
        Node.count += 1
        self.address, port = f"10.99.0.{1 + Node.count}", f"port{Node.count}"
        head = ["--head", "--include-dashboard=false", f"--temp-dir={private}/ray"]
        start = [Path(sys.executable).with_name("ray"), "start", "--block", "--num-gpus=1"]
        start += [f"--num-cpus={cores}", f"--node-ip-address={self.address}"]
        start += [f"--object-store-memory={2**28}"]
        start += head if self.address == HEAD else [f"--address={HEAD}:6379"]
        script = SET_UP.format(
            private=private, address=self.address, start=shlex.join(map(str, start))
        )
        self._process = process = subprocess.Popen(
            [*ISOLATED, "sh", "-ec", script],
            env=os.environ | environment | SETTINGS,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert process.stdout.readline() == "isolated\n"
        ip(f"link add {port} type veth peer name wire netns {process.pid}")
        ip(f"link set {port} master hub up")
        print(file=process.stdin, flush=True)
        assert any("Ray runtime started" in line for line in process.stdout)

    def path(self, path):
        """One of its own files, from outside."""
        return Path(f"/proc/{self._process.pid}/root{path}")

    def kill(self):
        """Ends all its processes at once."""
        self._process.kill()
        self._process.wait()
