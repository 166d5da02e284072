"""The `likely` learner: formulas from the search engine, ranked by probability."""
