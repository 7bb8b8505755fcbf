"""Each alert rule, firing and quiet, on made-up series and under Prometheus's own promtool."""

import subprocess
from pathlib import Path

import yaml

from tests.support.paths import ROOT
from tests.support.processes import program

RULES = ROOT / "deploy/prometheus/alerts.yml"
CASES = Path(__file__).with_name("alert_cases.yml")


def test_the_rules_fire_when_they_should_and_only_then():
    command = [program("promtool"), "test", "rules", CASES]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_rule_has_a_case_in_which_it_fires_and_one_in_which_it_is_quiet():
    [group] = yaml.safe_load(RULES.read_text())["groups"]
    tests = yaml.safe_load(CASES.read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    assert {(case["alertname"], bool(case["exp_alerts"])) for case in cases} == {
        (rule["alert"], fires) for rule in group["rules"] for fires in (True, False)
    }
