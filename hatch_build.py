"""The build hook: it compiles the kernels whenever a wheel is built or a checkout is installed."""

import os
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import mac_platforms, platform_tags

# Importing ltlkit would need its dependencies, so this one file is run by itself.
compiler = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parent / "ltlkit/native/compiler.py"))
)


class CompileKernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """Have pip fetch a compiler for the build, on a machine that has none."""
        return [] if compiler.system_compiler() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Build the variants, and mark the wheel as one for this platform and any Python."""
        with ThreadPoolExecutor() as pool:
            builds = [pool.submit(compiler.build, one, compiler.BUILT) for one in compiler.SHIPPED]
        build_data["artifacts"] += [f"/ltlkit/native/built/{one.result().name}" for one in builds]
        build_data["pure_python"], build_data["tag"] = False, f"py3-none-{platform_tag()}"


def platform_tag() -> str:
    """Name the systems that can load what is compiled here.

    The kernels link nothing but the C library. So on Linux, any system will do whose C library is
    at least as new as this one. `auditwheel repair` checks that, and adds the older ones that do.
    """
    if sys.platform == "darwin" and (oldest := os.environ.get("MACOSX_DEPLOYMENT_TARGET")):
        major, minor, *_ = map(int, f"{oldest}.0".split("."))
        return next(mac_platforms((major, minor)))
    tags = list(platform_tags())  # The newest systems come first.
    return next((tag for tag in tags if tag.startswith(("manylinux", "musllinux"))), tags[0])
