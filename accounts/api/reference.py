"""The OpenAPI schema, for a token or a signed-in browser, and the page that draws it."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe
from drf_spectacular.renderers import OpenApiJsonRenderer, OpenApiJsonRenderer2, OpenApiYamlRenderer
from drf_spectacular.views import SpectacularAPIView
from rest_framework.authentication import SessionAuthentication
from rest_framework.permissions import IsAuthenticated

from accounts.api.authentication import BearerToken

schema = SpectacularAPIView.as_view(
    authentication_classes=[BearerToken, SessionAuthentication],
    permission_classes=[IsAuthenticated],
    renderer_classes=[OpenApiJsonRenderer2, OpenApiJsonRenderer, OpenApiYamlRenderer],
)


@require_safe
def docs(request: HttpRequest) -> HttpResponse:
    return render(request, "accounts/api_reference.html")


urlpatterns = [path("schema/", schema, name="api-schema"), path("docs/", docs, name="api-docs")]
