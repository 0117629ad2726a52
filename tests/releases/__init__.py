"""A folder for each release, with its API's description and a backup of its demo."""

from pathlib import Path

HERE = Path(__file__).parent
API, BACKUP = "openapi.json.xz", "demo-backup.zip"
