"""The examples in the README and docs/ are run, and their links followed.

A `console` block holds commands with their output, where `...` stands for anything. A `toml` block is a whole
configuration, and a `python` block a whole program. Blocks of `sh` need a server or root, and are not run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.daemon import environment, ingestd

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(match[1], id=f"{page.name}:{text.count(chr(10), 0, match.start()) + 1}")
        for page in PAGES
        for text in [page.read_text()]
        for match in re.finditer(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    ]


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    return tmp_path


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(
        command, cwd=folder, env=environment({"PATH": path}), text=True, check=False, **output
    )


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("block", blocks("console"))
def test_commands(block, checkout):
    if "jq" in block and not shutil.which("jq"):
        pytest.skip("jq is not installed")
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, expected = re.split(r"(?<!\\)\n", step, maxsplit=1)
        done = run(["bash", "-c", command], checkout)
        assert words(expected) != "...", "an example must show some of its output"
        pattern = ".*".join(re.escape(words(part)) for part in expected.split("..."))
        assert re.fullmatch(pattern, words(done.stdout)), f"{command} printed:\n{done.stdout[:3000]}"


@pytest.mark.parametrize("block", blocks("python"))
def test_programs(block, checkout):
    done = run([sys.executable, "-c", block], checkout)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("block", blocks("toml"))
def test_configurations(block, checkout):
    (checkout / "example.toml").write_text(block)
    done = ingestd("check-config", "example.toml", cwd=checkout)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("block", blocks("sh"))
def test_other_commands_name_real_options(block, checkout):
    assert run(["bash", "-n", "-c", block], checkout).returncode == 0
    for name, arguments in re.findall(r"(?<!-u )\bingestd ((?:quarantine )?[a-z][a-z-]*)([^|#;&\n]*)", block):
        usage = ingestd(*name.split(), "--help")
        assert usage.returncode == 0, name
        assert [option for option in re.findall(r"--[a-z-]+", arguments) if option not in usage.stdout] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
