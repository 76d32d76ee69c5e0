"""Starting and stopping."""

import os
import signal
import socket

import psutil
import pytest

from tests.support import traffic
from tests.support.daemon import ingestd
from tests.support.switch import listener, to_folder
from tests.support.waiting import free_port, wait_until


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def refusal(*args):
    """The one line with which `run` fails."""
    result = ingestd("run", *args)
    (line,) = [line for line in result.stderr.splitlines() if '"source up"' not in line]
    assert result.returncode == 1
    return line


@pytest.mark.parametrize(("how", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_no_child_outlives_the_daemon(daemon, how, code):
    running = daemon(workers=2, wait=False)
    running.wait_until(lambda: len(running.children()) == 3 and '"ready"' in running.log())
    children = running.children()
    assert running.stop(how) == code
    wait_until(lambda: all(map(is_gone, children)))
    assert {entry["level"] for entry in running.events()} <= {"info", "warning"}
    assert len(running.events()) == len(running.log().splitlines())


def test_it_tells_the_ports_that_it_took_and_keeps_a_second_daemon_out(daemon, tmp_path):
    running = daemon(to_folder("out"), args=["--listen", "127.0.0.1:0", "--watch", tmp_path / "daemon"])
    told = {key: value for entry in running.events() for key, value in entry.items()}
    assert told["watching"] == str(tmp_path / "daemon")
    traffic.send(int(told["listening"].rpartition(":")[2]), traffic.frames(1))
    running.wait_for_metric("ingestd_bulletins_received_total", 1, source="listen")
    assert "in use by another ingestd" in refusal("--state-dir", running.state_dir, "--http", "127.0.0.1:0")


def test_flags_override_variables_which_override_the_file(daemon, tmp_path):
    in_file, in_variable, in_flag = free_port(), free_port(), free_port()
    env = {"INGESTD_LISTEN": str(in_variable), "INGESTD_STATE_DIR": str(tmp_path / "elsewhere")}
    running = daemon(listener(in_file) + to_folder("out"), env=env, args=["--listen", in_flag])
    assert [each["listening"] for each in running.events() if "listening" in each] == [f"127.0.0.1:{in_flag}"]
    assert ((tmp_path / "elsewhere").exists(), running.state_dir.exists()) == (True, False)


@pytest.mark.parametrize("flag", ["--http", "--listen"])
def test_a_port_in_use_gets_one_line(tmp_path, flag):
    (tmp_path / "in").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        line = refusal(
            "--state-dir", tmp_path / "state", "--http", "0", "--watch", tmp_path / "in", flag, address
        )
    assert address in line
    assert "in use" in line


@pytest.mark.parametrize("flag", ["--state-dir", "--watch"])
def test_a_folder_that_cannot_be_used_gets_one_line(tmp_path, flag):
    unusable = f"{os.devnull}/folder"
    assert unusable in refusal("--state-dir", tmp_path, "--http", "127.0.0.1:0", flag, unusable)
