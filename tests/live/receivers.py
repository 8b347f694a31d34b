"""A stand-in for a port's webhook, and a real mail server, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from berthwatch.service.network import free_port

SECRET = "not-for-the-logs"


class Hook(ThreadingHTTPServer):
    """`mood` is "take", "dawdle" (take, and answer after 4.5 s), "refuse" or "hang"."""

    def __init__(self, mood):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.mood, self.tries, self.notices, self.closing = mood, 0, [], threading.Event()
        self.url = f"json://127.0.0.1:{self.server_port}/{SECRET}?rto=120"

    def told_of(self, alert):
        return [notice for notice in self.notices if alert.id in notice["message"]]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.tries += 1
        self.send_response(200)
        self.end_headers()

    def do_POST(self):
        hook, notice = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        mood = hook.mood
        if mood in ("take", "dawdle"):
            hook.notices.append(notice)
        hook.tries += 1
        if mood == "hang":
            hook.closing.wait()
            return
        hook.closing.wait(4.5 if mood == "dawdle" else 0)
        self.send_response(503 if mood == "refuse" else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook(mood="take"):
    with Hook(mood) as hook:
        threading.Thread(target=hook.serve_forever, args=[0.05]).start()
        try:
            yield hook
        finally:
            hook.closing.set()
            hook.shutdown()


class Mailboxes:
    def __init__(self, closed):
        self.port, self.closed, self.refusals, self.delivered = free_port(), set(closed), 0, []

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address in self.closed:
            self.refusals += 1
            return "450 Mailbox unavailable"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.delivered += envelope.rcpt_tos
        return "250 OK"


@contextmanager
def mail_server(*closed):
    boxes = Mailboxes(closed)
    server = Controller(boxes, "127.0.0.1", boxes.port, server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        yield boxes
    finally:
        server.stop()
