from importlib import import_module

from django.apps import AppConfig


class ExposuresConfig(AppConfig):
    name = "exposures"

    def ready(self) -> None:
        # Importing this module registers its operation with controls.approvals.
        import_module("exposures.operations.changes")
