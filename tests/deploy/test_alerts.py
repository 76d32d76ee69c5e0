import re

import pytest
import yaml

from tests.support.deploy import DEPLOY, REPOSITORY
from tests.support.programs import program, run
from tests.support.prometheus import RULES, alerts

CASES = RULES.with_suffix(".test.yml")


@pytest.mark.parametrize(
    "arguments", [("test", "rules", CASES), ("check", "config", DEPLOY / "prometheus" / "prometheus.yml")]
)
def test_promtool_is_content(arguments):
    code, output = run(program("promtool", "prometheus"), *arguments)
    assert code == 0, output


def test_each_alert_is_tested_both_firing_and_quiet():
    cases = [case for test in yaml.safe_load(CASES.read_text())["tests"] for case in test["alert_rule_test"]]
    assert {(case["alertname"], bool(case["exp_alerts"])) for case in cases} == {
        (alert["alert"], fires) for alert in alerts() for fires in (True, False)
    }


def test_each_alert_leads_to_its_section_of_the_runbook():
    sections = re.findall(
        r"^## (Ingestd\w+)$", (REPOSITORY / "docs" / "runbook.md").read_text(), re.MULTILINE
    )
    assert {alert["alert"]: alert["annotations"]["runbook"] for alert in alerts()} == {
        name: f"docs/runbook.md#{name.lower()}" for name in sections
    }
