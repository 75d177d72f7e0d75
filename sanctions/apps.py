from django.apps import AppConfig


class SanctionsConfig(AppConfig):
    name = "sanctions"

    def ready(self) -> None:
        from exposures import hooks
        from sanctions.operations import checks  # noqa: F401  (It registers the approval of a resolution.)
        from sanctions.operations.booking import follow_the_book, settle_holds_of_the_day
        from sanctions.queries.holds import live_holds

        hooks.after_write.append(follow_the_book)
        hooks.in_sweep.append(settle_holds_of_the_day)
        hooks.live_holds.append(live_holds)
