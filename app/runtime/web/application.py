"""The Flask application, assembled from a runtime's parts."""

from flask import Blueprint, Flask
from htmx_flask import Htmx

from app.formats.assets import STATIC, TEMPLATES
from app.runtime import logs
from app.runtime.transaction import Runtime
from app.runtime.web import errors, losses, security, static_files, templating


def create_app(runtime: Runtime) -> Flask:
    app = Flask("vardar", template_folder=TEMPLATES, static_folder=STATIC)
    app.extensions["vardar"] = runtime
    Htmx(app)
    logs.install(app)
    security.install(app, runtime)
    templating.install(app)
    app.jinja_env.globals["is_practice"] = runtime.config.practice
    static_files.install(app, runtime.config)
    errors.install(app)
    losses.install(app)
    for routes in runtime.parts(Blueprint):
        app.register_blueprint(routes)
    return app
