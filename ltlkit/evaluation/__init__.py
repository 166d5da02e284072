"""Experiments: how well learners recover a known formula."""
