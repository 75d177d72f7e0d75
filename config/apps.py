from importlib import import_module

from django.apps import AppConfig
from django.db.backends.signals import connection_created

from config.database_checks import read_committed


class HeadroomConfig(AppConfig):
    name = "config"

    def ready(self) -> None:
        # Imported here rather than in the package's __init__, because `headroom assess` imports that.
        import_module("config.celery")
        connection_created.connect(read_committed)
