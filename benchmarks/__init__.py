"""Speed and memory measurements. docs/benchmarks.md says how to run each."""
