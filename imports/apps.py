from importlib import import_module

from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "imports"

    def ready(self) -> None:
        # Importing this module registers its approvable operation.
        import_module("imports.operations.uploads")
