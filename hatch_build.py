"""The build hook: it compiles the kernels whenever a wheel is built or a checkout is installed."""

import runpy
import sysconfig
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Importing ltlkit would need its dependencies, so this one file is run by itself.
compiler = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parent / "ltlkit/native/compiler.py"))
)


class CompileKernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """Have pip fetch a compiler for the build, on a machine that has none."""
        return [] if compiler.system_compiler() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Build every variant, and mark the wheel as one for this platform and any Python."""
        for variant in compiler.VARIANTS:
            library = compiler.build(variant, compiler.BUILT)
            build_data["artifacts"].append(f"/ltlkit/native/built/{library.name}")
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["pure_python"], build_data["tag"] = False, f"py3-none-{platform}"
