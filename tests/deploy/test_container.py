"""What can be checked of the container stack without a container engine."""

import re

import pytest
import yaml

from ingestd.config import load_config
from tests.support.deploy import DEPLOY, REPOSITORY

FOLDER = DEPLOY / "container"


@pytest.fixture
def services():
    return yaml.safe_load((FOLDER / "compose.yaml").read_text())["services"]


def test_all_that_is_mounted_or_copied_exists(services):
    mounts = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", (FOLDER / "Containerfile").read_text(), re.MULTILINE)
    paths = [FOLDER / name for name in mounts if name.startswith(".")]
    paths += [REPOSITORY / name for line in copies for name in line.split()]
    assert len(paths) > 10
    assert [path for path in paths if not path.exists()] == []


def test_the_services_find_each_other(services):
    config = load_config(FOLDER / "ingestd.toml")
    broker = config.destinations["broker"]
    assert broker.password_env in services["ingestd"]["environment"]
    assert services[broker.url.address.host]["ports"][0].endswith(f":{broker.url.address.port}")

    on_a_host = (DEPLOY / "prometheus" / "prometheus.yml").read_text()
    expected = on_a_host.replace("127.0.0.1:9464", f"ingestd:{config.http.port}")
    assert yaml.safe_load((FOLDER / "prometheus.yml").read_text()) == yaml.safe_load(expected)


def test_nothing_is_exposed_beyond_loopback(services):
    assert {port.split(":")[0] for each in services.values() for port in each["ports"]} == {"127.0.0.1"}
