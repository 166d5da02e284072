"""Runs a learner in a child process, so that time-outs and Ctrl-C always work."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from itertools import count
from typing import Literal

from ltlkit.automata.automaton import load_diagrams
from ltlkit.problem.learner import Candidate, Learner
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError, LimitError, NoFormula
from ltlkit.runtime.guard import guarding_job, take_over_the_clock
from ltlkit.runtime.isolation import Child, ChildDied, Send
from ltlkit.session.referee import Referee
from ltlkit.session.result import Progress
from ltlkit.traces.sample import Sample

_SECONDS_BETWEEN_REPORTS = 0.1
_SECONDS_FOR_A_CHORE = 1
"""With less time left, a chore could keep an answer unread until the time is up."""

_runs = count()


@dataclass(frozen=True)
class Stop:
    """Why a run ended."""

    kind: Literal["finished", "none", "limit", "interrupted", "failed"]
    detail: str = ""


@dataclass
class Run:
    """What a learner has found so far. It can be used however and whenever the run ends."""

    referee: Referee
    size: int | None = None
    """The largest size given to `problem.trying`: nothing smaller is left to try."""
    seconds: float = 0.0
    chores: list[Callable[[], object]] = field(default_factory=list)
    """Work that the caller would do after the run. It is done while waiting, on a core to spare."""

    def execute(
        self, learner: Learner, problem: Problem, progress: Callable[[Progress], None] | None
    ) -> Stop:
        """Run the learner until it stops or hits a limit. Start-up is not on the clock."""
        # The default is only what a learner plans with. A large sample may well need more.
        memory = problem.memory if "memory" in problem.features else None
        started = job = None
        take_over_the_clock()
        try:
            with (
                Child(partial(_work, learner, problem), start_up_of(learner, problem)) as child,
                guarding_job(child.pid, memory) as job,
            ):
                started = time.monotonic() - self.seconds
                return self._follow(child, started, problem.timeout, progress)
        except KeyboardInterrupt:
            return Stop("interrupted", "interrupted")
        except ChildDied as error:
            if job and job.why_it_was_ended:
                return Stop("limit", job.why_it_was_ended)
            return Stop("failed", str(error))
        except LimitError as error:
            return Stop("limit", str(error))
        finally:
            if started is not None:
                self.seconds = time.monotonic() - started

    def _follow(
        self,
        child: Child,
        started: float,
        timeout: float,
        progress: Callable[[Progress], None] | None,
    ) -> Stop:
        """Take in the child's messages, and report progress between them."""
        while (left := started + timeout - time.monotonic()) > 0:
            has_a_chore = self.chores and left > _SECONDS_FOR_A_CHORE
            match child.receive(0 if has_a_chore else min(left, _SECONDS_BETWEEN_REPORTS)):
                case None if has_a_chore:
                    self.chores.pop(0)()
                case Stop() as stop:
                    return stop
                case InputError() as error:
                    raise error
                case Candidate() as candidate:
                    self.referee.enter(candidate)
                case int() as size:
                    self.size = max(size, self.size or 0)
            if progress:
                loss = float(self.referee.frontier[-1].loss) if self.referee.frontier else None
                progress(Progress(time.monotonic() - started, self.size, loss))
        return Stop("limit", f"timed out after {timeout:g} s")


def start_up_of(learner: Learner, problem: Problem) -> Callable[[], None] | None:
    """Return the start-up work of a built-in learner, which is done once for all its runs.

    A plugin's start-up could hang or crash, so it is done in each child, under the time-out.
    """
    if type(learner).__module__.startswith("ltlkit."):
        return partial(start_up, type(learner), problem.solver, in_full=next(_runs) > 0)
    return None


def start_up(kind: type[Learner], solver: str | None = None, *, in_full: bool = False) -> None:
    """Have a built-in learner load its kernels or its solver, by preparing for a tiny problem.

    `in_full` adds what only harder problems import. That pays in a process that learns often.
    """
    if in_full:
        import_module("ltlkit.rules.scout")
        load_diagrams()
    _prepare(kind(), Problem(Sample.of("a", "-"), solver=solver))


def _prepare(learner: Learner, problem: Problem) -> None:
    if prepare := getattr(learner, "prepare", None):
        prepare(problem)


def _work(learner: Learner, problem: Problem, send: Send) -> None:
    """Run in the child: send each candidate and each size that is tried, then why it ended."""
    try:
        _prepare(learner, problem)
        for candidate in learner.learn(replace(problem, trying=lambda size: send(int(size)))):
            if not isinstance(candidate, Candidate):
                send(Stop("failed", f"it yielded {candidate!r}, not a Candidate"))
                return
            send(candidate)
        send(Stop("finished"))
    except NoFormula as proof:
        send(Stop("none", str(proof) or "no formula fits"))
    except InputError as error:
        send(error)
    except LimitError as error:
        send(Stop("limit", str(error)))
    except MemoryError:
        send(Stop("limit", "ran out of memory"))
    except (Exception, SystemExit) as error:
        send(_raised(error))


def _raised(error: BaseException) -> Stop:
    """Describe an exception, with the line of the learner's own file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    # The first frame is ours and the second the learner's; the last in its file says the most.
    file = frames[min(1, len(frames) - 1)].filename
    place = f"{file}:{[frame.lineno for frame in frames if frame.filename == file][-1]}"
    return Stop("failed", f"it raised {type(error).__name__}: {error} (at {place})")
