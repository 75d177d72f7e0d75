import pytest

from tests.support.story import Story


@pytest.fixture
def story(db, tmp_path):
    return Story(tmp_path)
