"""Compiles the package's C files into a library.

An install runs this file before any dependency is there, so it imports only Python's own modules.
It uses the system's compiler. Where there is none, pip fetches Zig, which has one inside.

`python -m ltlkit.native.compiler` compiles what a wheel has, and fails on any warning.
"""

import os
import platform
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
BUILT = PACKAGE / "native" / "built"

VARIANTS = {
    "plain": [],
    "avx2": ["-mavx2", "-mpopcnt"],
    "sanitized": [
        *("-O2", "-g", "-march=native", "-fno-omit-frame-pointer"),
        *("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"),
    ],
}
"""The flags that each build adds."""

# Windows names the real processor even to a Python that it emulates.
_MACHINE = sysconfig.get_platform() if os.name == "nt" else platform.machine()
SHIPPED = ["plain", "avx2"] if _MACHINE.endswith(("x86_64", "amd64")) else ["plain"]
"""The variants in a wheel, which may be used on another processor than the one that built it."""

ZIG = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-g0"]
# The GCC for Windows does not align the stack for AVX2, so there the default is Zig.
_USUAL_COMPILERS = [] if os.name == "nt" else ["cc", "gcc", "clang"]
# Fusing a product with a sum would round differently from one processor to the next.
_FLAGS = ["-std=gnu11", "-O3", "-shared", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off"]
_NO_WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Wstrict-prototypes", "-Wundef", "-Werror"]
"""Not for an install, which a newer compiler's new warning should not break."""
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
        for name in [os.environ["CC"]] if os.environ.get("CC") else _USUAL_COMPILERS:
            try:
                _compile(shlex.split(name), [], [source], Path(folder, "test.so"))
            except BuildError:
                continue
            return shlex.split(name)
    return None


def build(variant: str, folder: Path, more_flags: Sequence[str] = ()) -> Path:
    """Compile one variant into a folder, in place of any older build, and give its path."""
    folder.mkdir(exist_ok=True)
    target = folder / library_name(variant)
    flags = [*VARIANTS[variant], *more_flags, "-I", str(PACKAGE)]
    # Several processes may build at once, and none may see half a file.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        _compile(system_compiler() or ZIG, flags, _sources("*.c"), Path(scratch, target.name))
        Path(scratch, target.name).replace(target)
    for older in set(folder.glob(f"kernels-{variant}-*")) - {target}:
        older.unlink(missing_ok=True)
    return target


def _sources(pattern: str) -> list[Path]:
    return sorted(PACKAGE.rglob(pattern))


def _compile(command: list[str], flags: list[str], sources: list[Path], target: Path) -> None:
    words = [*command, *_FLAGS, *flags, *map(str, sources), "-o", str(target), "-lm"]
    try:
        done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        raise BuildError(done.stderr.strip())


if __name__ == "__main__":
    for shipped in SHIPPED:
        print("no warning:", build(shipped, BUILT, _NO_WARNINGS).name)
