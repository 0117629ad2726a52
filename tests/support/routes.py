"""For walking all of a portal's routes."""

import re

ARGUMENT = re.compile(r"<(?:(\w+):)?(\w+)>")


def routes(portal):
    for rule in portal.app.url_map.iter_rules():
        if rule.endpoint != "static":
            for method in sorted(rule.methods - {"HEAD", "OPTIONS"}):
                yield rule, method, portal.app.view_functions[rule.endpoint]


def caller(user):
    """A function that sends an empty request, by API or from the browser as the view asks."""
    form = {"csrf_token": user.pages.csrf_token()}

    def send(view, method, path):
        if view.for_programs:
            return user.api.http.open(path, method=method, headers=user.api.headers)
        return user.pages.http.open(path, method=method, data=form)

    return send
