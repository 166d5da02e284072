"""The learning problem, the learner interface, and the runner that keeps learners honest."""
