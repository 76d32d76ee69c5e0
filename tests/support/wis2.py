"""WIS2 notifications, and a cache on loopback that serves what they announce."""

import base64
import hashlib
import json
import threading
import uuid
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

TOPIC = "cache/a/wis2/xx-test/data/core/weather/surface-based-observations/synop"
GATEWAY_TOPIC = "cache/a/wis2/xx-test-gts-to-wis2/data/core/I/S/M/D/01/OKPR"


def notification(data, link=None, *, inline=False, rel="canonical", about_link=None, **properties):
    digest = hashlib.sha512(data).digest()
    usual = {
        "data_id": f"xx-test/{digest.hex()[:16]}",
        "pubtime": "2026-03-21T18:10:03Z",
        "datetime": "2026-03-21T18:00:00Z",
        "integrity": {"method": "sha512", "value": base64.b64encode(digest).decode()},
    }
    if inline:
        usual["content"] = {"encoding": "base64", "value": base64.b64encode(data).decode(), "size": len(data)}
    message = {
        "id": str(uuid.uuid4()),
        "type": "Feature",
        "geometry": None,
        "properties": usual | properties,
        "links": [{"rel": rel, "href": link, **(about_link or {})}] if link else [],
    }
    return json.dumps(message).encode()


class Cache:
    """An HTTP server that plays a WIS2 Global Cache.

    `with Cache() as cache:`. Clear `answering` to hold requests back.
    """

    def __init__(self, host="127.0.0.1"):
        self.requests, self.headers = [], []
        self.authorization = None
        """If set, a request without this Authorization header is answered 401."""
        self.answering = threading.Event()
        self.answering.set()
        self.answers = {}
        self._server = _Server((host, 0), _Handler)
        self._server.cache = self
        self.port = self._server.server_port
        self.url = f"http://{host}:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()

    def offer(self, *answers):
        """A link that gives these in turn, then the last for ever: data, a status, or a URL to go to."""
        path = f"/{len(self.answers)}"
        self.answers[path] = list(answers)
        return self.url + path


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        cache = self.server.cache
        cache.requests.append(self.path)
        cache.headers.append(self.headers)
        cache.answering.wait()
        if cache.authorization not in (None, self.headers["Authorization"]):
            self.send_error(401)
            return
        # A request to a proxy has the whole URL, so the cache can play a proxy too.
        answers = cache.answers[urlsplit(self.path).path]
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        with suppress(ConnectionError):
            self.send_response({bytes: 200, str: 302}.get(type(answer), answer))
            if isinstance(answer, str):
                self.send_header("Location", answer)
            self.end_headers()  # With no length, so that a limit must be found by counting.
            if isinstance(answer, bytes):
                self.wfile.write(answer)

    def do_CONNECT(self):
        self.server.cache.requests.append(self.path)
        self.server.cache.headers.append(self.headers)
        self.send_error(407)

    def log_message(self, *_):
        pass
