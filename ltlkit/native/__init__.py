"""Builds, loads and calls the *kernels*: the few inner loops that are written in C.

Each C file lies beside the Python module that declares its functions. All of them are compiled into
one library when ltlkit is installed, so a learner starts at once. Read in this order:

1. `binding` turns a Python declaration into a call of the C function, and `arrays.h` is its C side.
2. `compiler` builds the library. `hatch_build.py` runs it during an install.
3. `library` loads it, and first builds it anew if a C file has been edited.
4. `threads` shares the work of a kernel among the cores.
"""
