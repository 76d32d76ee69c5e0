import pytest
from click.testing import CliRunner

from ingestd.cli import main

NOTIFICATIONS = """
    [destinations]
    public = { type = "directory", path = "public", format = "bulletin" }
    node = { type = "mqtt", url = "mqtt://127.0.0.1" }
    [[routes]]
    to = ["public", "node"]
    send = "wis2"
    wis2 = { base_url = "https://data.example.org", %s }
"""
CLIENTS = """
    sources.in = { type = "mqtt", url = "mqtt://localhost", topics = ["a"], client_id = "gts" }
    destinations.out = { type = "mqtt", %s }
"""


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        (NOTIFICATIONS % 'centre_id = "xx-test"', "route 1, wis2.topic: the default"),
        (NOTIFICATIONS % 'centre_id = "xx-test", topic = "weather/experimental"', ""),
        (NOTIFICATIONS % 'centre_id = "xx-test-gts-to-wis2"', ""),
        (
            CLIENTS % 'url = "ws://127.0.0.1", client_id = "gts"',
            "sources.in and destinations.out have the same",
        ),
        (CLIENTS % 'url = "mqtt://elsewhere", client_id = "gts"', ""),
        (CLIENTS % 'url = "mqtt://localhost", client_id = "other"', ""),
        (CLIENTS % 'url = "mqtt://a", protocol = "3.1.1", require_subscriber = true', "needs MQTT 5"),
    ],
    ids=range(7),
)
def test_a_doubtful_setting_is_valid_and_earns_a_warning(tmp_path, config, warning):
    (tmp_path / "ingestd.toml").write_text(config)
    result = CliRunner().invoke(main, ["check-config", str(tmp_path / "ingestd.toml")])
    assert result.exit_code == 0, result.output
    assert warning in result.stderr
    assert bool(warning) == bool(result.stderr)
