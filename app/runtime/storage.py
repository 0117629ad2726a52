"""Where files are kept: a local folder, or S3. Keys are ours; a user's file name is never one."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Protocol
from urllib.parse import quote
from uuid import uuid4

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

LINK_SECONDS = 900


@dataclass(frozen=True, slots=True)
class UploadTarget:
    """Where a client uploads: it posts `fields`, and then the file as `file`, to `url`."""

    url: str
    fields: dict[str, str]


class Storage(Protocol):
    def put(self, key: str, content: bytes) -> None: ...

    def get(self, key: str) -> bytes:
        """The file's content. Raises `FileNotFoundError` if there is none."""

    def delete(self, key: str) -> None: ...

    def list_keys(self, prefix: str = "") -> Iterator[str]:
        """The keys of all files, or of those in a folder such as `seals/`."""

    def upload_target(self, key: str, max_bytes: int) -> UploadTarget | None:
        """Where a client can put the file without passing through the portal, if anywhere."""

    def download_url(self, key: str, name: str, media_type: str) -> str | None:
        """Where a client can get the file without passing through the portal, if anywhere."""


def attachment(name: str) -> str:
    """The Content-Disposition of a download, safe for any name."""
    plain = "".join(c if c.isascii() and (c.isalnum() or c in "._- ") else "_" for c in name)
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"


@dataclass
class FolderStorage:
    folder: Path

    def put(self, key: str, content: bytes) -> None:
        path = self.folder / key
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{uuid4()}")
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # the row that names the file is committed next
        partial.replace(path)

    def get(self, key: str) -> bytes:
        return (self.folder / key).read_bytes()

    def delete(self, key: str) -> None:
        (self.folder / key).unlink(missing_ok=True)

    def list_keys(self, prefix: str = "") -> Iterator[str]:
        whole = (path for path in (self.folder / prefix).rglob("[!.]*") if path.is_file())
        return (path.relative_to(self.folder).as_posix() for path in whole)

    def upload_target(self, key: str, max_bytes: int) -> None:
        return None

    def download_url(self, key: str, name: str, media_type: str) -> None:
        return None


@dataclass
class S3Storage:
    bucket: str

    @cached_property
    def _client(self) -> "S3Client":
        import boto3
        from botocore.config import Config

        # Otherwise a presigned address names no region, and a new bucket redirects the browser.
        at_amazon = not any(name.startswith("AWS_ENDPOINT_URL") for name in os.environ)
        settings = Config(
            signature_version="s3v4",
            s3={"addressing_style": "virtual" if at_amazon and "." not in self.bucket else "path"},
            connect_timeout=3,
            read_timeout=10,
            retries={"mode": "standard", "total_max_attempts": 2},
        )
        return boto3.client("s3", config=settings)

    def put(self, key: str, content: bytes) -> None:
        self._client.put_object(Bucket=self.bucket, Key=key, Body=content)

    def get(self, key: str) -> bytes:
        try:
            return self._client.get_object(Bucket=self.bucket, Key=key)["Body"].read()
        except self._client.exceptions.NoSuchKey:
            raise FileNotFoundError(key) from None

    def delete(self, key: str) -> None:
        self._client.delete_object(Bucket=self.bucket, Key=key)

    def list_keys(self, prefix: str = "") -> Iterator[str]:
        listing = self._client.get_paginator("list_objects_v2")
        for page in listing.paginate(Bucket=self.bucket, Prefix=prefix):
            keys = (each["Key"] for each in page.get("Contents", ()))
            yield from (key for key in keys if not key.endswith("/"))  # the console's folders

    def upload_target(self, key: str, max_bytes: int) -> UploadTarget:
        post = self._client.generate_presigned_post(
            self.bucket,
            key,
            Conditions=[["content-length-range", 1, max_bytes]],
            ExpiresIn=LINK_SECONDS,
        )
        return UploadTarget(post["url"], post["fields"])

    def download_url(self, key: str, name: str, media_type: str) -> str:
        answer = {"ResponseContentDisposition": attachment(name), "ResponseContentType": media_type}
        return self._client.generate_presigned_url(
            "get_object", {"Bucket": self.bucket, "Key": key, **answer}, ExpiresIn=LINK_SECONDS
        )
