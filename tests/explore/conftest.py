import pytest

from tests.browser import browser, page  # noqa: F401
from tests.explore.maps import serving, write_project
from tests.running import build


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("explore") / "town &amp; county")
    build(folder)
    return folder


@pytest.fixture(scope="session")
def address(project):
    with serving(project) as found:
        yield found
