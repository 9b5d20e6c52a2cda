"""Fixtures that run a test on every back end, the CUDA one both emulated and on real hardware."""

import pytest

from gpusketch.backends.cuda import calibration, device
from tests.backends.cuda import host
from tests.backends.cuda.stand_ins import emulated_gpu
from tests.backends.cuda.stand_ins.machine import TIMINGS

_CUDA = ["cuda-emulated", pytest.param("cuda-device", marks=pytest.mark.gpu)]


def pytest_collection_modifyitems(items):
    """Skip what is marked `gpu` where there is no driver or no RAPIDS; a broken device fails."""
    try:
        device.require_installed()
    except device.DeviceError as error:
        for item in items:
            if item.get_closest_marker("gpu"):
                item.add_marker(pytest.mark.skip(reason=f"needs a GPU: {error.cause}"))


@pytest.fixture
def gpu():
    """The state of an emulated GPU, with stand-ins in the place of RAPIDS."""
    if host.MISSING:
        pytest.skip(host.MISSING)
    with emulated_gpu() as machine:
        yield machine


def _named(request):
    if request.param == "cuda-emulated":
        request.getfixturevalue("gpu")
    if request.param == "cuda-device":
        # A real device's own timings would keep graphs as small as the tests' from the sweeps.
        request.getfixturevalue("monkeypatch").setattr(calibration, "cached", lambda: TIMINGS)
    return request.param.partition("-")[0]


@pytest.fixture(params=_CUDA)
def cuda(request):
    """The CUDA back end, emulated and then real. Import RAPIDS inside the test."""
    return _named(request)


@pytest.fixture(params=["networkx", "cpu", *_CUDA])
def backend(request):
    """Each back end in turn."""
    return _named(request)
