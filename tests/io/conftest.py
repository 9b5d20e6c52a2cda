import warnings

import pytest

import gpusketch as gs


@pytest.fixture(autouse=True)
def _no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", gs.SketchWarning)
        yield


@pytest.fixture
def file(tmp_path):
    """Save text or bytes, and return the path."""

    def save(content, name="input.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
