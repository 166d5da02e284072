"""Learn LTLf specifications from noisy traces, then check, simplify and compare them.

The names in `__all__` are the public API. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    "errors": "InputError LimitError LtlkitError NoFormula ParseError",
    "logic.formula": "Formula Op atom",
    "logic.parser": "parse",
    "logic.printer": "unparse",
    "logic.spec": "Rule Spec read_spec",
    "traces.sample": "Sample Trace",
    "traces.uncertainty": "Uncertainty",
    "traces.reading": "read_traces",
    "checking.check": "CheckResult check",
    "learning.problem": "Problem",
    "learning.learner": "Candidate Learner",
    "learning.result": "Interrupted Progress Result",
    "learning.learn": "learn",
    "learners.smt.encoding": "Encoding",
    "learners.smt.minimise": "minimise",
    "learners.smt.solver": "SmtSolver",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("ltlkit")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'ltlkit' has no attribute {name!r}")
    return getattr(import_module(f"ltlkit.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
