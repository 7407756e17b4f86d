"""A mock of Home Assistant's ingress, which shows an add-on's page in a frame and forwards its requests.

The real one has two hops, Home Assistant and then the Supervisor. This does what both do to a request and its response,
following components/hassio/ingress.py of Home Assistant 2026.12 and supervisor/api/ingress.py of August 2026.
"""

import http.client
import secrets
from contextlib import closing
from http.server import BaseHTTPRequestHandler

from harness import WAIT_TIMEOUT
from harness.supervisor import LocalServer
from harness.web_client import WebClient

PEER = "127.0.0.2"  # in place of 172.30.32.2
HOST = "homeassistant.test"
USER = {"X-Remote-User-Id": "0" * 32, "X-Remote-User-Name": "tester", "X-Remote-User-Display-Name": "Tester"}
BODY_HEADERS = {"content-length", "content-encoding", "transfer-encoding"}
PANEL = """<!doctype html><title>Home Assistant</title><link rel="icon" href="data:,">
<meta name="viewport" content="width=device-width"><body style="margin: 0">
<iframe src="{}/" style="display: block; border: 0; width: 100%; height: 100vh"></iframe>"""


class Ingress(LocalServer):
    """`panel_url` is the page with the frame. `responses` has all that was forwarded from the add-on, as text."""

    def __init__(self, addon_port):
        super().__init__(IngressRequest)
        self.addon_port = addon_port
        self.prefix = f"/api/hassio_ingress/{secrets.token_urlsafe()}"
        self.cookie = f"ingress_session={secrets.token_hex(64)}"
        self.origin = f"http://{HOST}:{self.server_port}"
        self.panel_url = f"{self.origin}/panel"
        self.responses = []
        self.strays = []  # paths outside the prefix, which would have gone to Home Assistant itself

    def request(self, method, path, body=None):
        """A request as from the page in the frame."""
        headers = {"Host": f"{HOST}:{self.server_port}", "Cookie": self.cookie}
        if method != "GET":
            headers["Origin"] = self.origin
        return WebClient(port=self.server_port).request(method, self.prefix + path, body, headers)

    def get(self, path):
        return self.request("GET", path)


class IngressRequest(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle_any(self):
        ingress = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.path == "/panel":
            cookie = f"{ingress.cookie}; Path=/api/hassio_ingress/; SameSite=Strict"
            self.reply(200, PANEL.format(ingress.prefix).encode(), "text/html", [("Set-Cookie", cookie)])
        elif not self.path.startswith(ingress.prefix + "/"):
            ingress.strays.append(self.path)
            self.reply(404, b"404: Not Found")
        elif ingress.cookie not in self.headers.get("Cookie", ""):
            self.reply(401, b"401: Unauthorized")
        else:
            self.reply(*self.forward(body))

    do_GET = do_POST = do_PUT = do_DELETE = handle_any

    def forwarded_headers(self):
        added = {
            "Accept-Encoding": "gzip, deflate",
            "X-Hass-Source": "core.ingress",
            "X-Ingress-Path": self.server.prefix,
            "X-Forwarded-Prefix": self.server.prefix,
            "X-Forwarded-For": "192.0.2.7, 172.30.32.1",
            "X-Forwarded-Host": self.headers["Host"],
            "X-Forwarded-Proto": "http",
            **USER,
        }
        dropped = BODY_HEADERS | {name.lower() for name in added}
        return {name: value for name, value in self.headers.items() if name.lower() not in dropped} | added

    def forward(self, body):
        ingress = self.server
        addon = http.client.HTTPConnection("127.0.0.1", ingress.addon_port, WAIT_TIMEOUT, source_address=(PEER, 0))
        try:
            with closing(addon):
                addon.request(self.command, self.path.removeprefix(ingress.prefix), body, self.forwarded_headers())
                response = addon.getresponse()
                content = response.read()
        except (OSError, http.client.HTTPException):
            return 502, b"502: Bad Gateway"
        ingress.responses.append(f"{response.headers}{content.decode(errors='replace')}")
        headers = [pair for pair in response.getheaders() if pair[0].lower() not in BODY_HEADERS | {"content-type"}]
        # The type loses its charset on the way.
        return response.status, content, response.headers.get_content_type(), headers

    def reply(self, status, body, content_type="text/plain", headers=()):
        self.send_response_only(status)
        own = {"Content-Type": content_type, "X-Content-Type-Options": "nosniff", "X-Frame-Options": "SAMEORIGIN"}
        for name, value in (dict(headers) | own | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        try:
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:  # the browser has left the page
            self.close_connection = True
