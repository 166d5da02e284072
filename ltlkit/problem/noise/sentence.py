"""Says in English what is wrong with a sample."""

from ltlkit.problem.noise.model import Noise
from ltlkit.runtime.errors import listing


def noise_in_words(noise: Noise) -> str:
    """Word the most probable noise, and then a rival account if that is nearly as probable."""
    sentence = ", and ".join(_findings(noise))
    if _flaky_atoms(noise):
        sentence += "; the other columns look clean" if min(noise.cells.values()) == 0 else ""
    if noise.rival:
        sentence += f". Nearly as likely: {', and '.join(_findings(noise.rival))}"
    return sentence


def _findings(noise: Noise) -> list[str]:
    findings = []
    for rate, names in _flaky_atoms(noise).items():
        subject, own = f"{names[0]} looks", "its"
        if len(names) > 1:
            subject, own = f"{listing(names)} look", "their"
        findings.append(f"{subject} wrong in about {_percent(rate)} of {own} readings")
    if everywhere := min(noise.cells.values(), default=0):
        others = "the other" if findings else "all"
        findings.append(
            f"about {_percent(everywhere)} of the readings look wrong in {others} columns"
        )
    if noise.events:
        findings.append(f"about {_percent(noise.events)} of the events look lost, added or moved")
    if noise.labels:
        findings.append(f"about {_percent(noise.labels)} of the labels look wrong")
    return findings


def _flaky_atoms(noise: Noise) -> dict[float, list[str]]:
    """Group the atoms that are worse than the best one by their rates, the worst first."""
    least = min(noise.cells.values(), default=0)
    groups: dict[float, list[str]] = {}
    for name, rate in sorted(noise.cells.items(), key=lambda pair: -pair[1]):
        if rate > least:
            groups.setdefault(rate, []).append(name)
    return groups


def _percent(share: float) -> str:
    """Round to a whole percent, or to one digit below that."""
    return f"{share:.0%}" if share >= 0.0095 else f"{float(f'{100 * share:.1g}'):g}%"
