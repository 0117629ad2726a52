"""Called once by each deployment."""

import os

from app.features import PARTS
from app.runtime.config import from_environment
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime


def handler(_event: object, _context: object) -> None:
    migrate(Runtime.start(from_environment(os.environ), PARTS))
