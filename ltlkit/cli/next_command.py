"""Writes out the command that a user will likely want after `learn`, ready to be pasted."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ltlkit.cli.traces import Reading
from ltlkit.options import LearningOptions, ReadingOptions
from ltlkit.runtime.settings import flag_words, options_of

if TYPE_CHECKING:
    from ltlkit import Result, Sample


@dataclass(frozen=True)
class LearnCommand:
    """What the user typed, apart from where the output goes."""

    traces: list[Path]
    reading: Reading
    learning: dict[str, Any]
    dialect: str | None

    def suggest_next(self, result: "Result", sample: "Sample", output: Path | None) -> str | None:
        """Give the next command and its purpose: to try again, to save the spec, or to check it."""
        from ltlkit.session.advice import suggest_retry

        if Path("-") in self.reading.inputs(self.traces):
            return None  # Standard input cannot be read again.
        if retry := suggest_retry(result, sample):
            suffix = output.suffix if output else ".ltl"
            saving = ["-o", _unused_name("learned", suffix)]
            return _line(retry.purpose, self._with(retry.options)._learn_words() + saving)
        if not result or result.memorises:
            return None
        if output is None:
            words = [*self._learn_words(), "-o", _unused_name("learned", ".ltl")]
            return _line("to save the spec", words)
        # The spec file holds the definitions.
        words = ["check", str(output), *self._with({"define": []})._reading_words()]
        return _line("to see it on each trace", [*words, "--html", _unused_name("report", ".html")])

    def _with(self, options: Mapping[str, Any]) -> "LearnCommand":
        """Return this command with some options of reading or learning changed."""
        reading, learning = dict(self.reading.flags), dict(self.learning)
        for key, value in options.items():
            (reading if key in options_of(ReadingOptions) else learning)[key] = value
        learning = {key: value for key, value in learning.items() if value is not None}
        return replace(self, reading=replace(self.reading, flags=reading), learning=learning)

    def _learn_words(self) -> list[str]:
        return ["learn", *self._reading_words(), *flag_words(LearningOptions, self.learning)]

    def _reading_words(self) -> list[str]:
        """Spell the traces, and the flags that say how to read them."""
        words = list(map(str, self.traces))
        for path in self.reading.positive or ():
            words += ["--positive", str(path)]
        for path in self.reading.negative or ():
            words += ["--negative", str(path)]
        words += flag_words(ReadingOptions, self.reading.flags)
        return [*words, "--dialect", self.dialect] if self.dialect else words


def _unused_name(stem: str, suffix: str) -> str:
    """Name a file that does not exist yet, so that pasting the command overwrites nothing."""
    names = (f"{stem}{'' if number == 1 else f'-{number}'}{suffix}" for number in count(1))
    return next(name for name in names if not Path(name).exists())


def _line(purpose: str, words: list[str]) -> str:
    return f"next, {purpose}: ltlkit {shlex.join(words)}"
