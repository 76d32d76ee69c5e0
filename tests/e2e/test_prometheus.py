"""Real Prometheus scrapes the real daemon under load, and runs every expression that we ship."""

import re

from tests.support.messages import synop_bufr
from tests.support.mosquitto import Mosquitto
from tests.support.nats import NatsServer
from tests.support.programs import program, run
from tests.support.prometheus import Prometheus, alerts, panel_queries
from tests.support.traffic import EOL, connect, frame
from tests.support.waiting import free_port

FLOWING = {"Bulletins received a second", "Subsets published a second", "Bytes received"}
KEYWORDS = {"and", "or", "unless", "offset", "sum", "min", "max"}


def metric_names(expression):
    bare = re.sub(r"\{.*?\}|\[.*?\]|\b(by|without|on) \(.*?\)|\w+\(", " ", expression)
    return set(re.findall(r"\b[a-z_]\w*", bare)) - KEYWORDS


def label_names(expression):
    return set(re.findall(r"\w+", " ".join(re.findall(r"(?:by|without) \((.*?)\)", expression))))


def test_the_dashboard_and_the_alerts_work_on_what_the_daemon_serves(daemon, tmp_path):
    port, sent = free_port(), 0
    with Mosquitto(tmp_path) as broker, NatsServer(tmp_path) as nats:
        nats.make_stream(discard="new", max_bytes=1 << 20)
        running = daemon(f"""
            [sources.rth]
            type = "socket"
            listen = "127.0.0.1:{port}"
            [destinations.broker]
            type = "mqtt"
            url = "{broker.url}"
            [sources.fronts]
            type = "nats"
            url = "{nats.url}"
            stream = "GTS"
            [destinations.stream]
            type = "nats"
            url = "{nats.url}"
            stream = "GTS"
            [[routes]]
            source = "fronts"
            to = "stream"
            [[routes]]
            to = "broker"
        """)
        with Prometheus(tmp_path, f"127.0.0.1:{running.http_port}") as prometheus, connect(port) as link:

            def send_more_and_look():
                nonlocal sent
                for _ in range(10):
                    sent += 1
                    report = synop_bufr(name=f"STATION {sent}")
                    link.sendall(frame(b"ISMD01 OKPR 051200" + EOL + report, sent))
                rates = [prometheus.values(query) for title, query in panel_queries() if title in FLOWING]
                return len(rates) == len(FLOWING) and all(sum(values) > 0 for values in rates)

            running.wait_until(send_more_and_look, "data in the rate panels", timeout=60)
            running.wait_until(
                lambda: prometheus.values('ingestd_subsets_published_total{destination="broker"}') == [sent],
                "the last scrape",
            )

            def empty_panels():
                return [title for title, query in panel_queries() if not prometheus.values(query)]

            def rule_states():
                (group,) = prometheus.ask("rules")["groups"]
                return {rule["name"]: (rule["health"], rule["state"]) for rule in group["rules"]}

            # On a busy machine a scrape can time out, which blanks the gauges until the next.
            running.wait_until(lambda: not empty_panels(), empty_panels)
            quiet = {alert["alert"]: ("ok", "inactive") for alert in alerts()}
            running.wait_until(lambda: rule_states() == quiet, rule_states)
            expressions = [query for _, query in panel_queries()] + [alert["expr"] for alert in alerts()]
            for expression in expressions:
                assert set() < metric_names(expression) <= set(prometheus.ask("label/__name__/values"))
                assert label_names(expression) <= set(prometheus.ask("labels"))

        served = running.get("/metrics")[1]
        assert run(program("promtool", "prometheus"), "check", "metrics", input=served) == (0, "")
