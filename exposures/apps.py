from importlib import import_module

from django.apps import AppConfig


class ExposuresConfig(AppConfig):
    name = "exposures"

    def ready(self) -> None:
        # Importing it registers its approvable operation.
        import_module("exposures.operations.changes")
