"""What a user is told who imports `codec` from a checkout that was not built in place."""

import shutil
import sys
from pathlib import Path

import codec
from tests.support.programs import run


def test_source_without_its_kernel_says_why_it_cannot_be_imported(tmp_path):
    shutil.copytree(
        Path(codec.__file__).parent, tmp_path / "codec", ignore=shutil.ignore_patterns("*.so", "*.c")
    )
    code, said = run(sys.executable, "-S", "-c", "import codec", cwd=tmp_path)
    assert code == 1
    assert "the source hides an installed gts-ingestd" in said.splitlines()[-1]
