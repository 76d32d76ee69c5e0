"""A real Prometheus on the shipped configuration, and the expressions that we ship."""

import json
from urllib.parse import urlencode

import yaml

from tests.support.deploy import DEPLOY
from tests.support.programs import program
from tools.rig.server import HOST, Server, free_port, http_get

RULES = DEPLOY / "prometheus" / "ingestd.rules.yml"
DASHBOARD = DEPLOY / "grafana" / "dashboards" / "ingestd.json"


def alerts():
    return [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]]


def panel_queries():
    """Title and expression, with the variables filled in as Grafana would."""
    return [
        (panel["title"], target["expr"].replace("$__rate_interval", "1m").replace("$instance", ".+"))
        for panel in json.loads(DASHBOARD.read_text())["panels"]
        for target in panel.get("targets", [])
    ]


class Prometheus(Server):
    """A Prometheus server on the shipped configuration, with only the target and the intervals changed."""

    def __init__(self, folder, target):
        super().__init__("prometheus", folder)
        config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(RULES.with_name(name)) for name in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"][0]["targets"] = [target]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self._port = free_port()

    def command_line(self):
        return [
            program("prometheus", "prometheus"),
            f"--config.file={self.folder}/prometheus.yml",
            f"--storage.tsdb.path={self.folder}/samples",
            f"--web.listen-address={HOST}:{self._port}",
            "--log.level=error",
        ]

    def is_ready(self):
        return http_get(self._port, "/-/ready")[0] == 200

    def ask(self, path, **parameters):
        status, text = http_get(self._port, f"/api/v1/{path}?{urlencode(parameters)}")
        assert status == 200, f"{parameters}: {text}"
        return json.loads(text)["data"]

    def values(self, expression):
        answer = self.ask("query", query=expression)
        return [float(series["value"][1]) for series in answer["result"]]
