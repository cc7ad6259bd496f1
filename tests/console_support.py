"""What the console's tests share."""

import http.client
import json
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Http:
    """Calls a running sandbox's console with one token, or with none."""

    def __init__(self, folder, who=None):
        listing = json.loads((folder / "sandbox.json").read_text())
        tokens = {name: each["token"] for name, each in listing["members"].items()}
        self.token = (tokens | {"operator": listing["operator_token"], None: None})[who]
        self.url = listing["console_url"]
        self.address = urlsplit(self.url).netloc

    def connect(self):
        return http.client.HTTPConnection(self.address, timeout=60)

    def start(self, path, body=None, method=None, **headers):
        """Sends a request, and returns its connection without waiting for the response."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if self.token:
            headers.setdefault("Authorization", f"Bearer {self.token}")
        body = json.dumps(body) if isinstance(body, dict) else body
        body = body.encode() if isinstance(body, str) else body
        connection = self.connect()
        connection.request(method or ("GET" if body is None else "POST"), path, body, headers)
        return connection

    def request(self, path, body=None, method=None, **headers):
        with closing(self.start(path, body, method, **headers)) as connection:
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read().decode())

    def __call__(self, path, body=None, **headers):
        """Makes a call that must succeed, and returns its JSON or its text."""
        reply = self.request(f"/api/{path}", body, **headers)
        assert reply.status == 200, reply.text
        return reply.json if "json" in reply.headers["Content-Type"] else reply.text

    def send(self, template):
        """Fills in a template, given with any query, and sends it."""
        return self("messages", self(f"templates/{template}"))


@contextmanager
def watched_tab(browser, locale):
    """Yields a tab, and its script errors, dialogs, breaches of policy and requests elsewhere."""
    page, trouble = browser.new_page(viewport={"width": 1440, "height": 900}, locale=locale), []
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    # Chromium itself logs each status from 400 up.
    page.on("console", lambda m: "Failed to load resource" in m.text or trouble.append(m.text))
    page.on("request", lambda r: "://127.0.0.1:" in r.url or trouble.append(r.url))
    with closing(page):
        yield page, trouble


def types_of(answers):
    return [mail["type"] for mail in answers["answers"]]
