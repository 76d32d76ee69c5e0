"""A Mosquitto that also listens for MQTT over WebSockets."""

from tests.support.mosquitto import Mosquitto
from tools.rig.server import HOST, is_listening


class WebSocketMosquitto(Mosquitto):
    """A Mosquitto with a second listener, for WebSockets, on `port`. The `options` are that listener's."""

    def __init__(self, folder, port, *options):
        super().__init__(
            folder, f"listener {port} {HOST}", "protocol websockets", "socket_domain ipv4", *options
        )
        self._websocket_port = port

    def is_ready(self):
        return is_listening(self._websocket_port)
