"""Lambda, as the functions meet it."""

import base64
import importlib
import json
import sys
from types import SimpleNamespace

import boto3

CONTEXT = SimpleNamespace(get_remaining_time_in_millis=lambda: 60_000)
SCHEDULE_EVENT = {"source": "aws.events", "detail-type": "Scheduled Event", "detail": {}}


def cold_start(name):
    sys.modules.pop(f"functions.{name}", None)
    return importlib.import_module(f"functions.{name}").handler


def http_event(method, url, body=b"", headers=None, cookies=()):
    """API Gateway's payload 2.0. Like some real ones, it has no content-length."""
    path, _mark, query = url.partition("?")
    return {
        "version": "2.0",
        "routeKey": "$default",
        "rawPath": path,
        "rawQueryString": query,
        "cookies": list(cookies),
        "headers": {"host": "vardar.example", "x-forwarded-proto": "https"} | (headers or {}),
        "requestContext": {"http": {"method": method, "path": path, "sourceIp": "127.0.0.1"}},
        "body": base64.b64encode(body).decode(),
        "isBase64Encoded": True,
    }


def body_of(answer):
    body = answer.get("body", "")
    return base64.b64decode(body) if answer["isBase64Encoded"] else body.encode()


def deployment(bucket, kind, wanted="true"):
    """CloudFormation's request to a custom resource, and a function that reads the answer."""
    s3, where = boto3.client("s3"), {"Bucket": bucket, "Key": f"downloads/answer-{kind}"}
    request = {
        "RequestType": kind,
        "ResponseURL": s3.generate_presigned_url("put_object", where),
        "StackId": "stack",
        "RequestId": "request",
        "LogicalResourceId": "Migration",
        "ResourceProperties": {"Code": "1", "Wanted": wanted},
    }
    return request, lambda: json.load(s3.get_object(**where)["Body"])
