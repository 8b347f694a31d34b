"""A stand-in for a port's webhook, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "not-for-the-logs"


class Hook(ThreadingHTTPServer):
    """`mood` is "take", "refuse" or "hang"."""

    def __init__(self, mood):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.mood, self.tries, self.notices, self.closing = mood, 0, [], threading.Event()
        self.url = f"json://127.0.0.1:{self.server_port}/{SECRET}?rto=120"

    def told_of(self, alert):
        return [notice for notice in self.notices if alert.id in notice["message"]]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook, notice = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        mood = hook.mood
        if mood == "take":
            hook.notices.append(notice)
        hook.tries += 1
        if mood == "hang":
            hook.closing.wait()
            return
        self.send_response(200 if mood == "take" else 503)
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
