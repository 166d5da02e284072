"""Formulas: their structure, meaning and text."""
