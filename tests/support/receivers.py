"""A mail server and a webhook's receiver on the loopback address. Each is down until it is started."""

import email
import email.policy
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

from tests.support.processes import free_port


class MailServer:
    def __init__(self):
        self.port, self.mails, self.unknown, self.controller = free_port(), [], set(), None

    async def handle_DATA(self, server, session, envelope):
        if self.unknown.intersection(envelope.rcpt_tos):
            return "550 No such mailbox"
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self, **options):
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost", **options)
        self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()


class Receiver:
    """Keeps each request as its path, headers and body, and gives `answers` in turn, then 204. None hangs up."""

    def __init__(self):
        self.port, self.requests, self.answers, self.server = free_port(), [], [], None
        self.url = f"http://127.0.0.1:{self.port}/hook?from=headroom"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                receiver.requests.append((self.path, dict(self.headers), body))
                if status := receiver.answers.pop(0) if receiver.answers else 204:
                    self.send_response(status)
                    self.send_header("Location", "/elsewhere")
                    self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self.server = HTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        if self.server:
            self.server.shutdown()
            self.server.server_close()
