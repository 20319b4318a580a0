import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["ray_local_cases.py", "ray_cases.py"])
def test_a_cluster_in_a_network_namespace_of_its_own(name):
    # With a namespace of processes too, none of Ray's outlives the test.
    isolated = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    isolated += ["--map-root-user"] if os.geteuid() else []
    with_loopback = ["sh", "-c", 'ip link set lo up && "$@"', "sh"]
    cases = [sys.executable, "-m", "pytest", "--durations=5", Path(__file__).with_name(name)]
    settings = {"RAY_USAGE_STATS_ENABLED": "0"}
    # This keeps a lone node on loopback, and refuses a second one.
    settings["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0" if "local" in name else "1"
    done = subprocess.run(
        isolated + with_loopback + cases, env=os.environ | settings, timeout=600, check=False
    )
    assert done.returncode == 0
