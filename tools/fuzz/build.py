"""A copy of the packages with a sanitized kernel, so that the normal kernel is never replaced."""

import os
import shutil
import subprocess
import sys
import sysconfig
from hashlib import sha256
from pathlib import Path

import click

ROOT = Path(__file__).parent.parent.parent
PACKAGES = ("codec", "ingestd", "tools")
# Not through setuptools: it adds Python's own -fwrapv, which would hide signed overflow from UBSan.
FLAGS = (
    "-shared -fPIC -O1 -g -fno-omit-frame-pointer -fno-wrapv -DFUZZING -DNDEBUG "
    "-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all"
)
# Cython's fast constructors add zero to a null pointer, at which UBSan would stop.
PLAIN_CONSTRUCTORS = "-DCYTHON_VECTORCALL_TPNEW=0"


class SanitizedCopy:
    """A copy of the packages whose kernel is compiled with AddressSanitizer and UBSan."""

    def __init__(self, folder: Path) -> None:
        self.tree = folder / "tree"
        self._kernel = self.tree / "codec" / "_kernel"
        self._folder = folder

    def build(self) -> None:
        """The kernel is compiled again only if its source has changed."""
        shutil.rmtree(self.tree, ignore_errors=True)
        made = shutil.ignore_patterns("__pycache__", "*.so", "*.c")
        for package in PACKAGES:
            shutil.copytree(ROOT / package, self.tree / package, ignore=made)
        name = "_core" + sysconfig.get_config_var("EXT_SUFFIX")
        sources = b"".join(path.read_bytes() for path in sorted(self._kernel.glob("*.p[xy][ix]")))
        library = self._folder / (sha256(FLAGS.encode() + sources).hexdigest()[:16] + name)
        if not library.exists():
            self._compile(library)
        shutil.copy(library, self._kernel / name)

    def environment(self) -> dict[str, str]:
        import atheris

        return os.environ | {
            "LD_PRELOAD": str(Path(atheris.path()) / "asan_with_fuzzer.so"),
            # Python's own allocator would hide the ends of small blocks.
            "PYTHONMALLOC": "malloc",
            "PYTHONHASHSEED": "0",
            # Python frees little at exit, and a stack for each of its allocations would halve the speed.
            "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:malloc_context_size=2",
            "UBSAN_OPTIONS": "print_stacktrace=1",
        }

    def _compile(self, library: Path) -> None:
        click.echo("Compiling the kernel with AddressSanitizer and UBSan")
        source, headers = self._kernel / "_core.c", sysconfig.get_path("include")
        for command in (
            [sys.executable, "-m", "cython", str(source.with_suffix(".pyx"))],
            ["clang", *FLAGS.split(), PLAIN_CONSTRUCTORS, "-I", headers, str(source), "-o", str(library)],
        ):
            if subprocess.run(command).returncode:
                raise click.ClickException("the sanitized kernel could not be compiled")
