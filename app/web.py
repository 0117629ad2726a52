"""The Flask application, assembled from the features' parts."""

from collections.abc import Iterable

from flask import Blueprint, Flask
from htmx_flask import Htmx

from app.formats.assets import STATIC, TEMPLATES
from app.runtime import logs
from app.runtime.transaction import Runtime
from app.runtime.web import errors, security, static_files, templating


def create_app(runtime: Runtime, only: Iterable[Blueprint] | None = None) -> Flask:
    app = Flask("vardar", template_folder=TEMPLATES, static_folder=STATIC)
    app.extensions["vardar"] = runtime
    Htmx(app)
    logs.install(app)
    security.install(app, runtime)
    templating.install(app)
    static_files.install(app, runtime.config)
    errors.install(app)
    for routes in runtime.parts(Blueprint) if only is None else only:
        app.register_blueprint(routes)
    return app
