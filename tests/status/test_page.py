"""The page in Chromium, in states that a real daemon would take long to reach."""

import json
import time

import pytest
from playwright.sync_api import expect

from ingestd.availability.headings import Centre, Overdue, Survey
from ingestd.status.model import (
    Backlog,
    BulletinSummary,
    CauseSummary,
    Missing,
    OpenedBulletin,
    QuarantineSummary,
    SpoolState,
)
from tests.support.browser import chromium, visit
from tests.support.status import bulletin

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_the_page_says_when_the_daemon_is_gone_and_recovers(browser, served):
    with visit(browser, served.url) as page:
        expect(page.locator("#headline")).to_have_text("All is well: waiting for data")
        served.stop()
        expect(page.locator("#headline")).to_have_text("The daemon is unreachable")
        served.source.stored([bulletin()])
        served.start()
        expect(page).to_have_title("All is well: data is flowing · ingestd")


def test_trouble_is_shown_as_text_and_fits_a_phone(browser, served):
    served.destination.down("connection", MARKUP + "x" * 200)
    served.spool = SpoolState(1, 100, {"broker": Backlog(1234, time.time())}, {"tables": 1})
    served.set_aside = [QuarantineSummary(1, time.time(), "rth", MARKUP, "tables", MARKUP)]
    served.why_set_aside = [CauseSummary("1f", "tables", MARKUP, f"Add `{MARKUP}`", 1, time.time())]
    served.bulletins = [BulletinSummary(1, time.time(), "rth", "ISMD01 OKPR 211200 RRA", "BUFR", 1)]
    with visit(browser, served.url, viewport={"width": 360, "height": 740}) as page:
        expect(page.locator("#problems")).to_contain_text(MARKUP)
        expect(page.get_by_text("Destination broker is down")).to_have_count(1)
        expect(page.locator("#destinations")).to_contain_text("1,234 owed")
        expect(page.locator("#quarantine")).to_contain_text(f"tables{MARKUP}Add {MARKUP}")
        expect(page.locator("#bulletins")).to_contain_text("ISMD01")
        assert page.locator("main img, #health img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_large_bulletin_opens_in_parts(browser, served):
    level = [{"descriptor": "007004", "name": "pressure", "value": 101370, "unit": "Pa"}]
    record = json.dumps({"station": "71917", "warnings": [], "data": [{"replication": [level] * 130}]})
    served.bulletins = [BulletinSummary(1, time.time(), "rth", "IUSK01 CWAO 211200", "BUFR", 1)]
    served.opened[1] = OpenedBulletin([record.encode()] * 30, 30)
    with visit(browser, served.url) as page:
        page.get_by_text("IUSK01 CWAO").click()
        page.get_by_text("Repeated 130 times").click()
        page.get_by_text("More (30 left)").click()
        expect(page.get_by_text("101370 Pa")).to_have_count(130)
        page.get_by_text("More subsets (5 left)").click()
        expect(page.get_by_text("Subset 29 · 71917")).to_be_attached()


def test_a_quiet_centre_is_marked_and_one_with_a_gap_is_not(browser, served):
    now = int(time.time()) // 60 - 60
    centres = [
        Centre(cccc, [Overdue(f"ISMD01 {cccc}", now, now, now, "rth")], 1, now - 180, "rth", rates)
        for cccc, rates in (("OKPR", [0.01]), ("EDZW", []))
    ]
    served.what_is_missing = Missing(Survey(7, tuple(centres)))
    with visit(browser, served.url) as page:
        rows = page.locator("#overdue button")
        expect(rows).to_contain_text(["quietThe last came", "EDZW 1 bulletin overdueISMD01 EDZW for"])
