"""Builds, loads and calls the *kernels*: the few inner loops that are written in C.

Each C file lies beside the Python module that declares its functions. All of them are compiled into
one library when a wheel is built, so a learner starts at once. Read in this order:

1. `binding` turns a Python declaration into a checked call of the C function. `arrays.h` is its
   C side.
2. `compiler` builds the library, in a variant for each kind of processor. `hatch_build.py` runs it.
3. `library` loads the variant that `processor.c` says can run. In a checkout, it first builds that
   anew if a C file has been edited.
4. `threads` shares the work of a kernel among the cores.
"""
