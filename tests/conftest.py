import pytest
from django.conf import settings
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from config.postgres import Cluster

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cluster():
    """This test process's own PostgreSQL, started only if a test needs a database."""
    with Cluster(settings.HEADROOM_HOME, durable=False).running() as running:
        yield running


@pytest.fixture(scope="session")
def django_db_modify_db_settings(cluster):
    """pytest-django asks for this before it makes the test database."""


@pytest.fixture(scope="session")
def django_db_keepdb():
    """The whole cluster is thrown away, so there is no need to drop the database in it."""
    return True
