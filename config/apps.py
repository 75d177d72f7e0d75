from importlib import import_module

from django.apps import AppConfig


class HeadroomConfig(AppConfig):
    name = "config"

    def ready(self) -> None:
        # Here, not in the package's __init__, which `headroom assess` imports.
        import_module("config.celery")
