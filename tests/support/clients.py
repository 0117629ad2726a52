"""A program and a person, as the portal meets them."""

import base64
import html
import io
import re


def upload(content, name="file.csv"):
    """A file in an API body."""
    data = content.encode() if isinstance(content, str) else content
    return {"name": name, "content": base64.b64encode(data).decode()}


def attached(content, name="file.csv"):
    """A file in a form."""
    return io.BytesIO(content.encode() if isinstance(content, str) else content), name


class ApiClient:
    """Paths are below /api/v1. Each call gives the JSON answer, and checks the status."""

    def __init__(self, app, token=None):
        self.http = app.test_client(use_cookies=False)
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def send(self, method, path, body=None, headers=None):
        headers = self.headers | (headers or {})
        return self.http.open(f"/api/v1{path}", method=method, json=body, headers=headers)

    def call(self, method, path, body=None, expect=None, headers=None):
        response = self.send(method, path, body, headers)
        assert response.status_code in ([expect] if expect else [200, 201, 204]), response.text
        if response.status_code >= 400:
            assert response.mimetype == "application/problem+json"
        return response.json if response.is_json else response.data

    def get(self, path, **options):
        return self.call("GET", path, **options)

    def post(self, path, body=None, **options):
        return self.call("POST", path, body, **options)

    def put(self, path, body=None, **options):
        return self.call("PUT", path, body, **options)

    def patch(self, path, body=None, **options):
        return self.call("PATCH", path, body, **options)

    def delete(self, path, **options):
        return self.call("DELETE", path, **options)


class Page:
    def __init__(self, response):
        self.response, self.html, self.path = response, response.text, response.request.path
        main = self.html.partition("<main")[2].partition(">")[2]
        self.text = " ".join(html.unescape(re.sub(r"<[^>]+>", " ", main)).split())
        assert re.search(r"<title>\S.* · Vardar</title>", self.html)
        assert self.html.count("<h1") == 1
        assert not re.search(r"<script(?![^>]* src=)|<[^>]* style=", self.html), (
            "the CSP forbids it"
        )

    def __contains__(self, text):
        return text in self.text

    def __repr__(self):
        return f"<{self.path}: {self.text}>"

    def value(self, name):
        found = re.search(rf'name="{re.escape(name)}"[^>]*?value="([^"]*)"', self.html)
        return html.unescape(found[1])


class PageClient:
    """A browser without JavaScript. It follows redirects and checks every page that it loads."""

    def __init__(self, app, token=None):
        self.http = app.test_client()
        if token:
            with self.http.session_transaction() as session:
                session["sign_in"] = token

    def _page(self, response, expect):
        page = Page(response)
        assert response.status_code == expect, page
        return page

    def get(self, path, expect=200):
        return self._page(self.http.get(path, follow_redirects=True), expect)

    def csrf_token(self):
        return self.get("/sign-in").value("csrf_token")

    def post(self, path, data=None, expect=200):
        data = {"csrf_token": self.csrf_token()} | (data or {})
        return self._page(self.http.post(path, data=data, follow_redirects=True), expect)
