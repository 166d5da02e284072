"""Speed and memory measurements. docs/reference/benchmarks.md says how to run each."""
