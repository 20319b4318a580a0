import os
import subprocess
import sys
from pathlib import Path


def test_a_cluster_in_a_network_namespace_of_its_own():
    isolated = ["unshare", "--net"] + (["--map-root-user"] if os.geteuid() else [])
    with_loopback = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    cases = [sys.executable, "-m", "pytest", Path(__file__).with_name("ray_cases.py")]
    settings = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    done = subprocess.run(
        isolated + with_loopback + cases, env=os.environ | settings, timeout=600, check=False
    )
    assert done.returncode == 0
