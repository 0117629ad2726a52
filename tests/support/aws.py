"""AWS, played by moto on a loopback port."""

from uuid import uuid4

import boto3
import pytest


@pytest.fixture(scope="session")
def _moto_url():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def aws(_moto_url, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", _moto_url)


@pytest.fixture
def bucket(aws):
    name = f"vardar-{uuid4().hex}"
    where = {"LocationConstraint": "eu-central-1"}
    boto3.client("s3").create_bucket(Bucket=name, CreateBucketConfiguration=where)
    return name
