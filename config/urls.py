"""Every module in an app's `views` or `api` that defines `urlpatterns` is included."""

from django.urls import URLPattern, URLResolver, include, path

from config.discovery import rooms


def _routes(room: str) -> list[URLPattern | URLResolver]:
    return [route for module in rooms(room) for route in getattr(module, "urlpatterns", [])]


urlpatterns = [path("api/v1/", include(_routes("api"))), *_routes("views")]

handler400 = "config.failures.bad_request"
handler403 = "config.failures.forbidden"
handler404 = "config.failures.not_found"
handler500 = "config.failures.server_error"
