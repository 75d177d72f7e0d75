"""Makes one attempt to send one message. A normal return means that the receiver accepted it."""

import base64
import hmac
import smtplib
import ssl
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email.utils import parseaddr
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend

from alerts.models import Message, Webhook
from controls.models import User

SECRET_PREFIX = "whsec_"
TIMEOUT_SECONDS = 10


class NotSent(Exception):
    """The server is up, and refused this message."""


class Unreachable(NotSent):
    """The destination cannot be reached, so the next message would fail too."""


class Gone(Unreachable):
    """The receiver has said, with 410, that it wants no more."""


@contextmanager
def mail_server() -> Iterator[BaseEmailBackend]:
    """A connected, signed-in mail client. A server fault raises Unreachable, saying what to change."""
    if not settings.EMAIL_HOST:
        raise Unreachable("HEADROOM_SMTP_HOST is not set.")
    server = get_connection(timeout=TIMEOUT_SECONDS)
    try:
        server.open()
        yield server
    except ssl.SSLCertVerificationError as error:
        raise Unreachable(_untrusted("The mail server", error)) from error
    except smtplib.SMTPAuthenticationError as error:
        advice = "Check HEADROOM_SMTP_USER and HEADROOM_SMTP_PASSWORD. If it no longer takes passwords, use a relay."
        raise Unreachable(f"The mail server refused the sign-in: {error}. {advice}") from error
    except (OSError, ValueError) as error:
        advice = "Check HEADROOM_SMTP_HOST, HEADROOM_SMTP_PORT and HEADROOM_SMTP_SECURITY."
        raise Unreachable(f"The mail server cannot be used: {str(error).rstrip('.')}. {advice}") from error
    finally:
        # If the server accepts the mail and then hangs up, the mail has still been sent.
        with suppress(OSError):
            server.close()


def _untrusted(server: str, error: ssl.SSLCertVerificationError) -> str:
    advice = "Use the name that is in the certificate, and for a private authority name its file in SSL_CERT_FILE."
    return f"{server}'s certificate is not trusted: {error.verify_message.rstrip('.')}. {advice}"


def send_mail(message: Message, user: User) -> None:
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    headers = {"Message-ID": f"<{message.uid}@{domain}>", "Auto-Submitted": "auto-generated"}
    with mail_server() as server:
        try:
            EmailMessage(message.subject, message.body, to=[user.email], headers=headers, connection=server).send()
        except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError, ValueError) as error:
            raise NotSent(f"The mail was refused: {error}") from error


def post(message: Message, webhook: Webhook) -> None:
    """Signed as the Standard Webhooks specification says. http.client follows no redirect and uses no proxy."""
    address, moment = urlsplit(webhook.url), int(time.time())
    key = base64.b64decode(webhook.secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{message.uid}.{moment}.{message.body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Headroom",
        "webhook-id": str(message.uid),
        "webhook-timestamp": str(moment),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    kind = HTTPSConnection if address.scheme == "https" else HTTPConnection
    path = (address.path or "/") + (f"?{address.query}" if address.query else "")
    try:
        with closing(kind(address.netloc, timeout=TIMEOUT_SECONDS)) as connection:
            connection.request("POST", path, message.body.encode(), headers)
            status = connection.getresponse().status
    except ssl.SSLCertVerificationError as error:
        raise Unreachable(_untrusted("The receiver", error)) from error
    except (OSError, HTTPException) as error:
        raise Unreachable(f"No answer: {error!r}") from error
    if status == 410:
        raise Gone("It answered 410, which asks for no more.")
    if status >= 500 or status == 429:
        raise Unreachable(f"It answered {status}.")
    if not 200 <= status < 300:
        raise NotSent(f"It answered {status}." + " Redirects are not followed." * (300 <= status < 400))
