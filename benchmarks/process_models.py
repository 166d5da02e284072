"""Random process models, with logs that they allow and small corruptions that they do not.

A model is a tree of tuples: ("event", name), or a kind and its children. "seq" runs the children in
order, "xor" one of them, "and" all of them interleaved, "or" some of them interleaved, "opt" its
child or nothing, and "loop" the first child and then any number of times the second and the first.
A name may stand in several leaves. A *dependency* (a, b) says that b occurs only in traces with a.
"""

from functools import cache
from random import Random

KINDS = {"seq": 9, "xor": 5, "and": 3, "or": 1, "opt": 1.5, "loop": 1}
DUPLICATE_SHARE = 0.08
DONE = ("seq",)


@cache
def may_end(tree):
    kind, *children = tree
    if kind in ("event", "opt"):
        return kind == "opt"
    if kind == "loop":
        return may_end(children[0])
    return (any if kind in ("xor", "or") else all)(map(may_end, children))


@cache
def after(tree, event):
    """The trees that may be left to run once this event has occurred."""
    kind, *children = tree
    if kind == "event":
        return frozenset([DONE] if children == [event] else [])
    if kind == "loop":
        again = ("opt", ("seq", children[1], tree))
        return frozenset(
            [joined("seq", [rest, again]) for rest in after(children[0], event)]
            + list(after(again, event) if may_end(children[0]) else [])
        )
    found = set()
    for at, child in enumerate(children):
        others = children[:at] + children[at + 1 :]
        for rest in after(child, event):
            if kind == "seq":
                found.add(joined("seq", [rest, *children[at + 1 :]]))
            elif kind == "and":
                found.add(joined("and", [*children[:at], rest, *children[at + 1 :]]))
            elif kind == "or":
                found.add(joined("and", [rest, *(("opt", other) for other in others)]))
            else:
                found.add(rest)
        if kind == "seq" and not may_end(child):
            break
    return frozenset(found)


def joined(kind, children):
    children = [child for child in children if child != DONE]
    return (kind, *children) if len(children) > 1 else children[0] if children else DONE


class Model:
    def __init__(self, seed, activities=35):
        self.random, self.names = Random(seed), []
        self.tree = self._tree(activities, "seq")
        self.dependencies = []
        traces = [set(self.trace()) for _ in range(200)]
        optional = [n for n in self.names if 50 < sum(n in trace for trace in traces) < 150]
        for _ in range(2 if len(optional) > 1 else 0):
            self.dependencies.append(sorted(self.random.sample(optional, 2)))

    def _tree(self, size, kind=None):
        random = self.random
        if size == 1:
            if self.names and random.random() < DUPLICATE_SHARE:
                return "event", random.choice(self.names)
            self.names.append(f"e{len(self.names):02}")
            return "event", self.names[-1]
        kind = kind or random.choices(list(KINDS), list(KINDS.values()))[0]
        if kind == "opt":
            return "seq", ("opt", self._tree(size // 2)), self._tree(size - size // 2)
        parts = 2 if kind == "loop" else min(size, random.randint(2, 3))
        cuts = [0, *sorted(random.sample(range(1, size), parts - 1)), size]
        return kind, *(self._tree(cuts[at + 1] - cuts[at]) for at in range(parts))

    def _run(self, tree):
        (kind, *children), random = tree, self.random
        if kind == "event":
            return children
        if kind == "xor":
            children = random.choices(children, range(1, len(children) + 1))
        elif kind == "opt":
            children = random.choice([children, []])
        elif kind == "or":
            children = random.sample(children, random.randint(1, len(children)))
        elif kind == "loop":
            body, back = children
            children = [body]
            while random.random() < 0.3:
                children += [back, body]
        runs = [self._run(child) for child in children]
        turns = [number for number, run in enumerate(runs) for _ in run]
        if kind in ("and", "or"):
            random.shuffle(turns)
        return [runs[number].pop(0) for number in turns]

    def _keeps_dependencies(self, trace):
        return all(a in trace or b not in trace for a, b in self.dependencies)

    def allows(self, trace):
        states = {self.tree}
        for event in trace:
            states = {rest for state in states for rest in after(state, event)}
        return any(map(may_end, states)) and self._keeps_dependencies(trace)

    def trace(self):
        while not ((trace := self._run(self.tree)) and self._keeps_dependencies(trace)):
            pass
        return trace

    def corrupted(self):
        """A trace that the model rejects, one edit or one broken dependency from an allowed one."""
        random = self.random
        while True:
            trace = self._run(self.tree)
            at, to = (random.randrange(len(trace) or 1) for _ in range(2))
            match random.randrange(6) if self._keeps_dependencies(trace) and trace else None:
                case 0:
                    del trace[at]
                case 1:
                    trace.insert(at, random.choice(self.names))
                case 2:
                    trace[at] = random.choice(self.names)
                case 3:
                    trace[at : at + 2] = trace[at : at + 2][::-1]
                case 4:
                    trace.insert(to, trace.pop(at))
                case 5:
                    trace.insert(to, trace[at])
            if trace and not self.allows(trace):
                return trace

    def log(self, count, noise=0.0):
        """Allowed traces, of which a share `noise` are cut short, as unfinished cases are."""
        traces = [self.trace() for _ in range(count)]
        for trace in traces:
            if self.random.random() < noise:
                del trace[self.random.randint(1, len(trace)) :]
        return traces


def spoilt(traces, share, random):
    """Spoil about this share of the traces: an event is removed, moved or copied, at 2:1:2."""
    traces = [list(trace) for trace in traces]
    for trace in traces:
        if random.random() < share and len(trace) > 1:
            (fault,) = random.choices(["removed", "moved", "copied"], [2, 1, 2])
            at = random.randrange(len(trace))
            event = trace[at] if fault == "copied" else trace.pop(at)
            if fault != "removed":
                trace.insert(random.randrange(len(trace) + 1), event)
    return traces
