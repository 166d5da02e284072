"""Compiles the package's C files into a library.

An install runs this file before any dependency is there, so it imports only Python's own modules.
It uses the system's compiler. Where there is none, pip fetches Zig, which has one inside.
"""

import os
import platform
import shlex
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
BUILT = PACKAGE / "native" / "built"

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
VARIANTS: dict[str, list[str]] = (
    {"avx2": ["-mavx2", "-mpopcnt"], "plain": []} if _IS_X86 else {"plain": []}
)
"""The flags of each build. A wheel has all, as it may be used on another processor."""

ZIG = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-g0"]
# Fusing a product with a sum would round differently from one processor to the next.
_FLAGS = ["-std=gnu11", "-O3", "-shared", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off"]
_TEST_PROGRAM = "#include <math.h>\ndouble test(int n) { return log(__builtin_popcount(n)); }\n"


class BuildError(Exception):
    """The compiler is missing, or has failed."""


def library_name(variant: str) -> str:
    """Name a library after its sources and flags, so that an outdated one is never loaded."""
    flags = " ".join([*_FLAGS, *VARIANTS[variant]]).encode()
    digest = sha256(flags + b"".join(path.read_bytes() for path in _sources("*.[ch]"))).hexdigest()
    return f"kernels-{variant}-{digest[:12]}{'.dll' if os.name == 'nt' else '.so'}"


def system_compiler() -> list[str] | None:
    """Give the command of a C compiler that works here, or None."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "test.c")
        source.write_text(_TEST_PROGRAM)
        for name in [os.environ["CC"]] if os.environ.get("CC") else ["cc", "gcc", "clang"]:
            try:
                _compile(shlex.split(name), [source], Path(folder, "test.so"))
            except BuildError:
                continue
            return shlex.split(name)
    return None


def build(variant: str, folder: Path) -> Path:
    """Compile one variant into a folder, in place of any older build, and give its path."""
    folder.mkdir(exist_ok=True)
    target = folder / library_name(variant)
    # Several processes may build at once, and none may see half a file.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        command = [*(system_compiler() or ZIG), *VARIANTS[variant], "-I", str(PACKAGE)]
        _compile(command, _sources("*.c"), Path(scratch, target.name))
        Path(scratch, target.name).replace(target)
    for older in set(folder.glob(f"kernels-{variant}-*")) - {target}:
        older.unlink(missing_ok=True)
    return target


def _sources(pattern: str) -> list[Path]:
    return sorted(PACKAGE.rglob(pattern))


def _compile(command: list[str], sources: list[Path], target: Path) -> None:
    words = [*command, *_FLAGS, *map(str, sources), "-o", str(target), "-lm"]
    try:
        done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        raise BuildError(done.stderr.strip())
