"""The status page of the real daemon in Chromium, and `ingestd status` beside it."""

import json

from playwright.sync_api import expect

from tests.support.browser import chromium, visit
from tests.support.messages import kula01, local_bufr, synop_bufr
from tests.support.traffic import EOL, frame, raw, send
from tests.support.waiting import free_port

MARKUP = "<img src=x><b>A&amp;"


def test_an_operator_sees_new_bulletins_and_opens_them(daemon):
    port = free_port()
    running = daemon(f"""
        [sources.rth]
        type = "socket"
        listen = "127.0.0.1:{port}"
        [destinations.archive]
        type = "directory"
        path = "archive"
    """)
    with chromium() as browser, visit(browser, running.url) as page:
        rows, dialog = page.locator("#bulletins button"), page.get_by_role("dialog")
        expect(page.locator("#headline")).to_have_text("All is well: waiting for data")
        synop = b"ISMD01 OKPR 051200" + EOL + synop_bufr(name=MARKUP, temperature=271.35)
        local = b"ISXX01 OKPR 051200" + EOL + local_bufr()
        send(
            port,
            b"".join(frame(each, number) for number, each in enumerate([synop, kula01(), raw(7), local])),
        )
        expect(rows).to_have_count(4)

        rows.filter(has_text="ISMD01 OKPR").click()
        expect(dialog).to_contain_text("air temperature271.35 K")
        expect(dialog.get_by_text(MARKUP)).to_be_visible()
        assert dialog.locator("img").count() == 0
        page.keyboard.press("Escape")

        rows.filter(has_text="SMUK01 EGRR").click()
        expect(dialog).to_contain_text("AAXX 21181 0000007=")
        page.keyboard.press("Escape")

        page.get_by_role("searchbox").fill("kula")
        expect(rows).to_have_count(1)
        rows.click()
        expect(dialog).to_contain_text("Repeated 82 times")

        page.reload()  # sooner than its slow panels would refresh
        expect(page.locator("#quarantine")).to_contain_text("1 itemtables048200 is in no table")
        expect(page.locator("#fresh-places")).to_have_attribute("d", "M14 -50h0M-86 -76h0")

    assert running.metric("ingestd_observation_age_seconds_count") == 2, "the SYNOP and the CREX sounding"
    result = running.command("status", "--json")
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["totals"]["received"], summary["quarantine"]) == (0, 4, {"tables": 1})


def test_a_feed_that_stays_quiet_for_too_long_is_named(daemon):
    running = daemon("""
        [sources.soundings]
        type = "socket"
        listen = "127.0.0.1:0"
        silent_after = "1ms"
        [destinations.archive]
        type = "directory"
        path = "archive"
    """)
    running.wait_for_metric("ingestd_source_silent", 1, source="soundings")
    result = running.command("status")
    assert (result.returncode, result.stdout.splitlines()[0]) == (1, "Source soundings is silent")
