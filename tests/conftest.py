import pytest


@pytest.fixture(params=["networkx", "cpu"])
def backend(request):
    """Each back end in turn."""
    return request.param
