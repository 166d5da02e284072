"""Watches a stream of rows with a spec.

Read in this order:

1. `monitor` is the public class, and `settings` checks what it is given.
2. `layout` decides from the first rows what the columns mean. It gives each input of the program
   one of the `sources`, and the times to a `clock`. `cases` numbers the open cases.
3. `rows` is a batch on its way through those, and `stepper` the short way for a single row.
4. `machine` does all the logic, on numbers.
5. `repeats` drops what was said before, and `violations` words the rest.
"""
