"""The pytest plugin of `make sanitize`. It avoids what AddressSanitizer makes slow.

The sanitizer marks all memory that is reserved, even if it is never used. Searches and automata
reserve gigabytes, unless they are told that there is little, as under `ulimit -v`.
"""

from ltlkit.runtime import address_space, isolation

address_space.free_address_space = lambda: 140_000_000
isolation.IN_PROCESS = True  # A child process would not see the line above.
