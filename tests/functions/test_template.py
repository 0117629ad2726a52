"""The template against what the code uses."""

import re
import tomllib
from datetime import datetime, time, timedelta
from importlib.util import find_spec
from pathlib import Path

import pytest

from app.balancing import terms as balancing
from app.capacity.rules import BG_AUCTIONS, HOURLY_TIMES, RS_AUCTIONS
from app.dayahead.auctions.finding import TERMS
from app.runtime import config
from app.runtime.storage import S3Storage
from infra import bundle
from tests.functions import stack
from tests.functions.stack import FUNCTIONS, may, properties, template, variables

# What IAM asks for each call. Presigning calls nothing, but lends the function's own rights.
NEEDED_FOR = {
    "put_object": {"s3:PutObject", "kms:GenerateDataKey"},
    "get_object": {"s3:GetObject", "s3:ListBucket", "kms:Decrypt"},
    "delete_object": {"s3:DeleteObject"},
    "get_paginator": {"s3:ListBucket"},
    "generate_presigned_post": {"s3:PutObject"},
    "generate_presigned_url": {"s3:GetObject"},
    "invoke": {"lambda:InvokeFunction"},
    "send_email": {"ses:SendEmail", "ses:SendRawEmail"},
}


def in_code(pattern):
    sources = [*(bundle.ROOT / "app").rglob("*.py"), *(bundle.ROOT / "functions").glob("*.py")]
    return {found for path in sources for found in re.findall(pattern, path.read_text())}


def of_type(name):
    return {key: each for key, each in template()["Resources"].items() if each["Type"] == name}


def test_each_entry_point_is_a_function_on_the_bundles_python():
    assert list(of_type("AWS::Serverless::Function")) == FUNCTIONS
    files = (bundle.ROOT / "functions").glob("*.py")
    with_handler = {path for path in files if "\ndef handler(" in path.read_text()}
    modules = (stack.handler_of(function).removesuffix(".handler") for function in FUNCTIONS)
    assert {Path(find_spec(module).origin) for module in modules} == with_handler
    assert {properties(each).get("Runtime") for each in FUNCTIONS} == {
        f"python{bundle.PYTHON}",
        None,
    }


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_function_is_set_up_for_production(function):
    given = variables(function)
    settings = config.from_environment(given)

    assert {name for name in given if name.startswith("VARDAR_")} <= in_code(r"VARDAR_\w+")
    assert (settings.encrypted, settings.bucket, settings.mail) == (True, "Files", "ses")
    user = "vardar" if function == "Migrate" else variables("Migrate")["VARDAR_GRANT_USER"]
    assert settings.database_url == f"postgresql://{user}@Proxy.Endpoint/vardar"
    login = properties(given["PGPASSWORD"][: len(given["PGPASSWORD"]) // 4])
    assert f'"{user}"' in login["GenerateSecretString"]["SecretStringTemplate"]


def test_the_manual_describes_every_variable():
    manual = (bundle.ROOT / "docs" / "operators/running.md").read_text()
    assert [name for name in in_code(r'"(VARDAR_[A-Z_]+)"') if f"`{name}" not in manual] == []


def test_the_roles_allow_what_the_code_calls_and_nothing_else():
    assert in_code(r'boto3\.client\("(\w+)"') == bundle.AWS_SERVICES
    needed = set().union(*(NEEDED_FOR[call] for call in in_code(r"self\._client\.(\w+)\(")))
    assert {action for each in FUNCTIONS for _, action, _ in stack.grants(each)} == needed
    writers = "Web", "Scheduler", "LongWork"
    for folder in in_code(r'files\.store\(\s*tx,\s*"([\w-]+)"') | {"incoming"}:
        for action in "s3:GetObject", "s3:PutObject":
            assert all(may(each, action, f"bucket/{folder}/x") for each in writers)

    def who_may(action, key):
        return [each for each in FUNCTIONS if may(each, action, f"bucket/{key}")]

    assert who_may("s3:GetObject", "grid/x") == ["Web", "Scheduler", "Grid", "LongWork"]
    assert who_may("s3:PutObject", "seals/newest") == ["Scheduler", "Migrate"]
    assert who_may("s3:PutObject", "outgoing/mepso/x") == ["Scheduler"]
    assert who_may("s3:DeleteObject", "incoming/x") == ["Scheduler"]
    assert who_may("s3:DeleteObject", "downloads/x") == ["Scheduler"]
    assert who_may("s3:DeleteObject", "documents/x") == []


def test_instances_are_warm_from_half_an_hour_before_each_daily_gate():
    changes = {}
    for action in properties("Warmth")["ScheduledActions"]:
        assert action["Timezone"] == "Europe/Skopje"
        minute, hour = re.fullmatch(r"cron\((\d+) (\d+) \* \* \? \*\)", action["Schedule"]).groups()
        changes[time(int(hour), int(minute))] = action["ScalableTargetAction"]["MinCapacity"]["Ref"]
    hourly, day = HOURLY_TIMES.model(), datetime.fromisoformat("2027-01-11")
    sessions = (day + timedelta(hours=hour) for hour in range(0, 24, hourly.session_hours))
    gates = [
        TERMS.model().closes,
        RS_AUCTIONS.model().closes,
        BG_AUCTIONS.model().weekly_closes,
        hourly.daily_closes,
        balancing.EnergyTerms().closes,
        *((start - timedelta(minutes=hourly.intraday_closes)).time() for start in sessions),
    ]
    for gate in gates:
        since = max(change for change in changes if change <= gate)
        assert changes[since] == "WarmAtGates", gate
        assert since <= (datetime.combine(day, gate) - timedelta(minutes=30)).time()


def test_an_upload_goes_to_the_buckets_own_region():
    assert S3Storage("files").upload_target("incoming/x", 1).url == (
        "https://files.s3.eu-central-1.amazonaws.com/"
    )


def test_the_grid_image_copies_all_that_the_package_is_built_from(tmp_path):
    stack.copy_image_sources(tmp_path)
    declared = tomllib.loads((tmp_path / "pyproject.toml").read_text())
    wheel = declared["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [declared["project"]["readme"], *wheel["packages"], *wheel["force-include"]]
    assert [name for name in needed if not (tmp_path / name).exists()] == []


def test_no_flood_of_requests_takes_the_schedulers_turn():
    overlapping_rounds = properties("Scheduler")["Timeout"] // 60
    assert properties("Scheduler")["ReservedConcurrentExecutions"] > overlapping_rounds


@pytest.mark.rule("COC 7/report")
def test_aws_logs_no_line_for_a_request_that_the_portal_leaves_out():
    assert "AccessLogSettings" not in properties("Api")
    logging = template()["Globals"]["Function"]["LoggingConfig"]
    assert (logging["LogFormat"], logging["SystemLogLevel"]) == ("JSON", "WARN")


def test_no_function_gets_new_code_before_the_tables_are_migrated():
    functions, migration = of_type("AWS::Serverless::Function"), properties("Migration")
    waiting = [name for name, each in functions.items() if each.get("DependsOn") == "Migration"]
    assert waiting == [name for name in FUNCTIONS if name != "Migrate"]
    assert migration["ServiceToken"] == {"Fn::GetAtt": ["Migrate", "Arn"]}
    assert migration["Code"] == {"Ref": "Migrate.Version"}  # or an upgrade would not call it
    assert migration["ServiceTimeout"] > properties("Migrate")["Timeout"]
    assert properties("Migrate")["CodeUri"] == properties("Web")["CodeUri"]


def test_what_comes_back_from_the_portals_mail_reaches_its_function():
    settings, events = {"Ref": "MailSettings"}, properties("MailEvents")
    assert properties("MailIdentity")["ConfigurationSetAttributes"] == {
        "ConfigurationSetName": settings
    }
    assert events["ConfigurationSetName"] == settings
    assert {"bounce", "complaint"} <= set(events["EventDestination"]["MatchingEventTypes"])
    topic = properties("Bounces")["Events"]["Returned"]["Properties"]["Topic"]
    assert events["EventDestination"]["SnsDestination"] == {"TopicARN": topic}
    (allowed,) = (r for _, action, r in stack.grants("Web") if "set/" in r and "Raw" in action)
    assert allowed.endswith(":configuration-set/MailSettings")
