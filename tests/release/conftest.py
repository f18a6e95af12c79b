import pytest

from .records import RELEASES


@pytest.fixture(scope="session", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder that holds the record of one release."""
    return request.param
