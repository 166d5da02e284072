"""What every layer needs and none owns: errors, limits, text, files, settings, child processes.

Nothing here knows of formulas or traces. Start with `errors.py`, then read any of these groups:

- Files: `encodings.py` turns bytes into text, `files.py` reads and writes, and `limits.py` bounds
  the size of input. `outputs.py` puts an output in its place, and `cleanup.py` leaves no scratch.
- Options: `settings.py` declares and checks them.
- Child processes: `isolation.py` is the interface. `jobs.py` is what a child is sent, and
  `processes.py` and `forkserver.py` start it.
- Resources: `guard.py` enforces `--timeout` and `--memory`, with `alarm.py` and `memory.py`.
  `address_space.py` reads `ulimit -v`, and `cores.py` a container's quota.

`display.py` is the hook for Jupyter, and `notes.py` silences the log for a while.
"""
