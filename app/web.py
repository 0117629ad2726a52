"""The Flask application, as a server, a function or a test starts it."""

from flask import Flask
from sqlalchemy.orm import configure_mappers

from app.runtime.web.application import create_app

__all__ = ["create_app", "warm_up"]


def warm_up(app: Flask) -> None:
    """Compile the templates, routes and mappers that the first requests would wait for."""
    for template in app.jinja_env.list_templates(["html"]):
        app.jinja_env.get_template(template)
    app.url_map.update()
    configure_mappers()
