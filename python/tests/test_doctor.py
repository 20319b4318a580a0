"""The installed program finds the NVRTC that PyTorch brings, with no help from the environment."""

import json
import subprocess
import sysconfig
from pathlib import Path

import pytest

SITE = Path(sysconfig.get_path("platlib"))
INSTALLED = list(SITE.glob("nvidia/*/lib/libnvrtc.so.1?"))


@pytest.mark.skipif(not INSTALLED, reason="this PyTorch has no CUDA")
def test_doctor_compiles_past_a_wrong_library(tmp_path):
    for name in ["libnvrtc.so", "libnvrtc.so.13", "libcuda.so"]:
        (tmp_path / name).write_text("not a library")
    program = Path(sysconfig.get_path("scripts"), "hyphen-run")
    for environment in [{}, {"LD_LIBRARY_PATH": str(tmp_path)}]:
        command = [program, "doctor", "--arch", "sm_120", "--json"]
        report = json.loads(subprocess.check_output(command, env=environment))
        assert report["nvrtc"]["compiles"], report["problems"]
        assert Path(report["nvrtc"]["path"]).is_file()
