"""The product's own web server and worker, with an empty route, page and task and a check's floor as baselines."""

import os
import sys
from typing import Any

from config.runtime import collect_garbage_rarely, configure
from config.server import services

REPLIES = "benchmark-replies"


def web(bind: str) -> None:
    from django.http import HttpRequest, HttpResponse
    from django.shortcuts import render
    from django.urls import path
    from rest_framework.response import Response

    from benchmarks.check_floor import Floor
    from config import urls
    from controls.access import Right
    from controls.api.base import Route
    from controls.views.page_context import PageContext, page

    class Empty(Route):
        rights = {"POST": Right.CHECK}

        def post(self, request: Any) -> Response:
            return Response({})

    @page(Right.READ_POSITIONS)
    def empty(request: HttpRequest, viewer: PageContext) -> HttpResponse:
        return render(request, "base.html", {"title": "Empty"})

    urls.urlpatterns[:0] = [
        path("api/v1/empty/", Empty.as_view()),
        path("api/v1/floor/", Floor.as_view()),
        path("empty/", empty),
    ]
    services.web(bind)


def worker() -> None:
    from celery import shared_task
    from redis import Redis

    replies = Redis.from_url(os.environ["REDIS_URL"])

    @shared_task(name="empty")
    def empty() -> None:
        replies.rpush(REPLIES, 1)

    services.worker()


if __name__ == "__main__":
    collect_garbage_rarely()
    configure()
    web(sys.argv[2]) if sys.argv[1] == "web" else worker()
