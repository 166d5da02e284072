"""Samples of traces, their uncertainty, and the files that hold them."""
