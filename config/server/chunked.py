"""Request bodies sent in chunks, as many HTTP clients do. Django reads a body with no Content-Length as empty."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from io import BytesIO
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

# It is read into memory before anyone has signed in, so a larger one must state its length.
LARGEST_BYTES = 10_000_000


def is_unmeasured(environment: Mapping[str, object]) -> bool:
    return "HTTP_TRANSFER_ENCODING" in environment and not environment.get("CONTENT_LENGTH")


def with_chunked_bodies(application: WSGIApplication) -> WSGIApplication:
    """A body that is too large or broken gets no Content-Length, and `config.middleware.protect` answers 411."""

    def measured(environment: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if is_unmeasured(environment):
            with suppress(OSError):
                body = environment["wsgi.input"].read(LARGEST_BYTES + 1)
                if len(body) <= LARGEST_BYTES:
                    environment |= {"wsgi.input": BytesIO(body), "CONTENT_LENGTH": str(len(body))}
        return application(environment, start_response)

    return measured
