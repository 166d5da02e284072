"""The `search` learner: enumeration on packed bits, then local search and set cover."""
