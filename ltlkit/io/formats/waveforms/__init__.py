"""VCD and FST, the dumps of hardware simulators.

Read the package in this order:

1. `reader` makes a sample of a dump, with the help of the others.
2. `dump` gives a file's signals and their changes. It runs `parser`, in a process of its own.
   `bits` finds the pieces of a bus that is dumped bit by bit.
3. `names` finds the signal that a name means, and gives each signal its shortest name.
   `ports` finds the nets that a dump records twice.
4. `steps` chooses the clock, and with it the moments at which the signals are sampled.
5. `times` gives reports the simulation time of a step.
"""

from ltlkit.io.formats.waveforms.reader import read

__all__ = ["read"]
