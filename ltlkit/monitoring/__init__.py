"""Watches a stream of rows with a spec."""
