"""The template, read as the settings that it gives each function."""

import json
import os
import re
import shutil
import subprocess
import sys
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from cfnlint.decode import cfn_yaml

from infra import bundle
from tests.functions.events import body_of, http_event

FUNCTIONS = ["Web", "Scheduler", "Grid", "LongWork", "Bounces", "Migrate"]
DOMAIN = "vardar.example"

_VALUES = {
    "DomainName": DOMAIN,
    "Static.DomainName": "static.example",
    "Files.Arn": "bucket",
    "RatesUrl": "",
    "OidcIssuer": "",
    "OidcClientId": "",
}
_CONDITIONS = {"MakesKey": True, "HasOidc": False}


@cache
def template():
    return cfn_yaml.load(str(bundle.ROOT / "infra" / "template.yaml"))


def properties(resource):
    return template()["Resources"][resource]["Properties"]


def _resolve(value, known):
    if isinstance(value, str):
        return value
    ((function, argument),) = value.items()
    if function == "Fn::If":
        return _resolve(argument[1 if _CONDITIONS[argument[0]] else 2], known)
    if function == "Fn::Sub":
        text = re.sub(r"\$\{(.+?)\}", lambda name: known.get(name[1], name[1]), argument)
        return re.sub(r"\{\{resolve:secretsmanager:(\w+).*\}\}", lambda name: name[1] * 4, text)
    name = ".".join(argument) if isinstance(argument, list) else argument
    return known.get(name, name)


def variables(function, **known):
    """A secret is its resource's name, four times."""
    shared = template()["Globals"]["Function"]["Environment"]["Variables"]
    own = properties(function).get("Environment", {}).get("Variables", {})
    return {name: _resolve(value, _VALUES | known) for name, value in {**shared, **own}.items()}


def handler_of(function):
    return properties(function).get("Handler") or properties(function)["ImageConfig"]["Command"][0]


def _listed(value):
    return value if isinstance(value, list) else [value]


def grants(function):
    """Each effect, action and resource of the function's role."""
    for policy in properties(function).get("Policies", ()):
        document = properties(policy["Ref"])["PolicyDocument"] if "Ref" in policy else policy
        for each in document["Statement"]:
            for action in _listed(each["Action"]):
                for resource in _listed(each["Resource"]):
                    yield each["Effect"], action, _resolve(resource, _VALUES)


def may(function, action, resource):
    matching = (grant for grant in grants(function) if fnmatchcase(resource, grant[2]))
    return {effect for effect, granted, _resource in matching if granted == action} == {"Allow"}


class Instance:
    """A process that runs one function from the bundle. Its log goes to `log`."""

    def __init__(self, function, environment, log):
        python, self.log = bundle.lambdas_python() or sys.executable, log
        host = Path(__file__).with_name("instance.py")
        dummies = {name: v for name, v in os.environ.items() if name.startswith(("AWS_", "NO_PR"))}
        with log.open("a") as stream:
            self._process = subprocess.Popen(
                [python, "-I", "-S", "-B", host, bundle.BUNDLE, handler_of(function)],
                env=dummies | {"AWS_LAMBDA_FUNCTION_NAME": function} | environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stream,
                cwd=log.parent,
                text=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self._process.kill()  # as Lambda ends one
        self._process.communicate()

    def invoke(self, event):
        print(json.dumps(event), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, self.log.read_text()[-5000:]
        self.report = json.loads(line)
        return self.report["answer"]

    def request(self, method, path, body=None, headers=None, expect=200):
        content = body if isinstance(body, bytes) else json.dumps(body or {}).encode()
        answer = self.invoke(http_event(method, path, content if body else b"", headers))
        assert answer["statusCode"] == expect, (body_of(answer), self.log.read_text()[-5000:])
        return body_of(answer)


def copy_image_sources(folder):
    """Put into `folder` exactly what the grid function's image holds when it installs Vardar."""
    recipe = (bundle.ROOT / "functions" / "grid.Dockerfile").read_text().partition("\nRUN pip")[0]
    for line in re.findall(r"^COPY (.+)", recipe, re.MULTILINE):
        *sources, target = line.split()
        for source in (bundle.ROOT / name for name in sources):
            if source.is_dir():
                shutil.copytree(source, folder / target, ignore=shutil.ignore_patterns("*.pyc"))
            else:
                shutil.copy(source, folder / target)
