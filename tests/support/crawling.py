"""Follow the links that the demo's visitor and each of its personas are shown."""

import html
import re
from collections import Counter
from urllib.parse import urlsplit

from app.demo.scenes import Persona
from tests.support.clients import Page


def crawl(demo, *, thorough):
    """Gives user, address and response. Each kind of page is opened twice, each of file once.

    If `thorough`, every persona also opens every kind of page.
    """
    adapter, visits, files = demo.app.url_map.bind("localhost"), Counter(), set()
    for user in [demo, *(demo.user(persona.email) for persona in demo.runtime.parts(Persona))]:
        waiting, seen, own = ["/"], {"/"}, set()
        while waiting:
            url = waiting.pop(0)
            address = urlsplit(url)
            kind = adapter.match(address.path)[0], re.sub(r"=[^&]*", "", address.query)
            owed = url == "/" or (thorough and not address.query and kind not in own)
            if kind in files or (visits[kind] >= 2 and not owed):
                continue
            response = user.pages.http.get(url, follow_redirects=True)
            visits[kind] += 1
            own.add(kind)
            yield user, url, response
            if response.mimetype != "text/html":
                files.add(kind)
                continue
            links = re.findall(r'<a [^>]*href="(/[^"#]*)', Page(response).html)
            fresh = [link for link in dict.fromkeys(map(html.unescape, links)) if link not in seen]
            waiting += fresh
            seen.update(fresh)
