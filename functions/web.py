"""The portal behind API Gateway."""

import os

from app.features import PARTS
from app.runtime.config import from_environment
from app.runtime.gateway import gateway_handler
from app.runtime.transaction import Runtime
from app.web import create_app

handler = gateway_handler(create_app(Runtime.start(from_environment(os.environ), PARTS)))
