"""The echo beneath an amount while it is typed."""

from django.http import HttpRequest, JsonResponse
from django.urls import path
from django.views.decorators.http import require_safe

from ui.amounts import OFFERED_UNITS, echo, read


@require_safe
def amount_in_words(request: HttpRequest) -> JsonResponse:
    asked = request.GET.get("unit", "")
    unit = asked if asked in OFFERED_UNITS else "crore"
    try:
        amount, unit = read(request.GET.get("text", ""), unit)
    except ValueError:
        return JsonResponse({"echo": "", "unit": unit})
    return JsonResponse({"echo": echo(amount), "unit": unit})


urlpatterns = [path("amount-in-words/", amount_in_words, name="amount-in-words")]
