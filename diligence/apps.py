from importlib import import_module

from django.apps import AppConfig


class DiligenceConfig(AppConfig):
    name = "diligence"

    def ready(self) -> None:
        # Importing it gives checks and reports its answers and suggestions.
        import_module("diligence.queries.doubts")
