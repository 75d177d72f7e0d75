from importlib import import_module

from django.apps import AppConfig


class DiligenceConfig(AppConfig):
    name = "diligence"

    def ready(self) -> None:
        # Importing this module makes its answers and suggestions available to checks and reports.
        import_module("diligence.queries.doubts")
