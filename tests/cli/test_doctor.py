"""`gpusketch doctor` on machines with no GPU, a good one and a bad one."""

import numpy as np
import pytest
from click.testing import CliRunner

from gpusketch.backends.cuda import calibration, device
from gpusketch.cli import cli, self_test
from gpusketch.cli.doctor import devices
from tests.backends.cuda import host
from tests.backends.cuda.jobs import plant


@pytest.fixture(scope="module")
def reference():
    return self_test.answers("networkx")


@pytest.fixture
def doctor(reference, monkeypatch):
    """Run the command, but compute the slow reference only once for all tests."""
    answers = self_test.answers
    monkeypatch.setattr(
        self_test, "answers", lambda x: reference if x == "networkx" else answers(x)
    )

    def run(*options):
        result = CliRunner().invoke(cli, ["doctor", *options], catch_exceptions=False)
        return result.exit_code, " ".join(result.output.split())

    return run


def test_having_no_gpu_is_not_a_fault(doctor, monkeypatch):
    monkeypatch.setattr(device, "driver_version", lambda: None)
    status, output = doctor()
    assert status == 0 and f"numpy {np.__version__}" in output
    assert "cpu ok" in output and "cuda not tested: no NVIDIA driver" in output
    assert "Timings none: no NVIDIA driver" in output


def test_a_good_gpu_passes(doctor, cuda):
    status, output = doctor()
    assert status == 0 and "cuda ok" in output and "NVIDIA driver CUDA 1" in output
    assert "cugraph ok" in output and "2 s to start RAPIDS" in output


def test_timings_are_renewed_on_request(doctor, gpu, monkeypatch):
    monkeypatch.setattr(self_test, "answers", lambda backend: {})
    monkeypatch.setattr(calibration, "calibrate", lambda: gpu.timings._replace(launch=0.125))
    assert "0.125 s for a launch" in doctor("--calibrate")[1]


def test_a_gpu_that_cannot_start_fails_with_the_cause(doctor, gpu):
    gpu.devices = 0
    status, output = doctor("--calibrate")
    assert "Timings FAILED" in output
    assert status == 1 and "cuda FAILED" in output and "cudaErrorNoDevice" in output


def test_every_kernel_runs_on_a_gpu_whose_timings_would_pass_them_by(doctor, gpu):
    gpu.timings = gpu.timings._replace(launch=1e-3)
    assert doctor()[0] == 0 and set(host.signatures(device.source())) <= set(gpu.calls)


def test_a_kernel_that_the_test_does_not_reach_is_named(doctor, gpu, monkeypatch):
    longer = device.source() + 'extern "C" __global__ void newcomer(int* cell) { *cell = 1; }'
    monkeypatch.setattr(device, "source", lambda: longer)
    assert "did not reach the kernels newcomer" in doctor()[1]


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [
        ("reach, state[ROWS],", "reach, state[ROWS] - 3,", "greedy edges"),
        ("there + arc_length[arc] <=", "there + 1 <=", "paths"),
        ("shortest[j] < shortest[nearest]", "shortest[j] > shortest[nearest]", "failing pairs"),
    ],
)
def test_a_fault_in_a_late_kernel_is_found(doctor, gpu, monkeypatch, old, new, answer):
    faulty = plant(device.source(), old, new)
    monkeypatch.setattr(device, "source", lambda: faulty)
    status, output = doctor()
    assert status == 1 and "cpu ok" in output and f"FAILED: differs in {answer}" in output


def test_devices_are_listed_as_the_drivers_tool_reports_them(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert devices() == []
    tool = tmp_path / "nvidia-smi"
    tool.write_text("#!/bin/sh\necho 'Some GPU, 800 MiB, 700 MiB, 8.0, 570.1'\n")
    tool.chmod(0o755)
    assert devices() == ["Some GPU, 800 MiB (700 MiB free), compute capability 8.0, driver 570.1"]
