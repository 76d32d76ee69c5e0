"""A real Prometheus on the shipped configuration, and the expressions that we ship."""

import json
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from tests.support.deploy import DEPLOY
from tests.support.programs import program
from tests.support.waiting import free_port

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


class Prometheus:
    """Only the target and the intervals differ from what is shipped."""

    def __init__(self, folder, target):
        config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(RULES.with_name(name)) for name in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"][0]["targets"] = [target]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self._folder, self._port = folder, free_port()

    def __enter__(self):
        command = [
            program("prometheus", "prometheus"),
            f"--config.file={self._folder}/prometheus.yml",
            f"--storage.tsdb.path={self._folder}/samples",
            f"--web.listen-address=127.0.0.1:{self._port}",
            "--log.level=error",
        ]
        self._process = subprocess.Popen(command)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def ask(self, path, **parameters):
        """None while it is starting."""
        try:
            with closing(HTTPConnection("127.0.0.1", self._port, timeout=30)) as connection:
                connection.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
                response = connection.getresponse()
                text = response.read().decode()
        except ConnectionError:
            return None
        if response.status == 503:
            return None
        assert response.status == 200, f"{parameters}: {text}"
        return json.loads(text)["data"]

    def values(self, expression):
        answer = self.ask("query", query=expression)
        return [float(series["value"][1]) for series in answer["result"]] if answer else []
