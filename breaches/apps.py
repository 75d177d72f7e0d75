from django.apps import AppConfig


class BreachesConfig(AppConfig):
    name = "breaches"

    def ready(self) -> None:
        from breaches.operations.register import reconcile
        from breaches.queries.register import ceilings_open_on
        from exposures import hooks

        hooks.after_excesses.append(reconcile)
        hooks.open_breaches.append(ceilings_open_on)
