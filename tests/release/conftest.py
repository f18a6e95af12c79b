import pytest

from .commands import Session
from .records import RELEASES


@pytest.fixture(scope="session", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder that holds the record of one release."""
    return request.param


@pytest.fixture(scope="session")
def session(tmp_path_factory):
    """A folder of made-up inputs to run commands in."""
    return Session(tmp_path_factory.mktemp("release"))
