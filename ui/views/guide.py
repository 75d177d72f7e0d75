from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe

from ui import guide


@require_safe
def chapter(request: HttpRequest, name: str) -> HttpResponse:
    if name not in guide.names():
        raise Http404
    shown, contents = guide.chapter(name), [(each, guide.chapter(each).title) for each in guide.CONTENTS]
    context = {"kicker": "Users’ guide", "title": shown.title, "name": name, "chapter": shown, "contents": contents}
    return render(request, "ui/guide.html", context)


@require_safe
def image(request: HttpRequest, name: str) -> HttpResponseBase:
    found = {each.name: each for each in (guide.FOLDER / "images").glob("*.png")}
    if name not in found:
        raise Http404
    return FileResponse(found[name].open("rb"))


urlpatterns = [
    path("guide/<slug:name>/", chapter, name="guide"),
    path("guide/images/<str:name>", image, name="guide-image"),
]
