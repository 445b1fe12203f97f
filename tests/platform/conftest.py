import shutil

import pytest

from tests.builders import add_population_month, add_school_month
from tests.running import build


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    add_school_month(folder, "2022-05", devices=100)
    add_population_month(folder, "2022-05")
    add_population_month(folder, "2022-07")
    build(folder)
    return folder


@pytest.fixture
def project(built_once, tmp_path):
    """Three states with May's schools (k = 2.5), and population for May and July."""
    return shutil.copytree(built_once, tmp_path / "project")
