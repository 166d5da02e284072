"""Evaluating formulas on traces, with and without uncertainty."""
