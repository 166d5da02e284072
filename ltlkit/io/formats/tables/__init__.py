"""Turning a table into a sample, whatever file or frame the table came from.

Read it in this order:

- `table`: raw columns, with the line of each row. `header` and `rows` make one from rows of text.
  `series` makes one from a series a line, and `totals` takes a last row of sums off.
- `assembly`: the steps from a table to a sample. `from_sample` goes the other way.
- `roles`: which columns hold the case, the event, the time and the label. `role_guesses` proposes
  flags for those whose names do not tell.
- `row_order`: grouping the rows by case, and sorting each trace by time.
- `truth`, `numbers` and `times`: reading one column as truth values or labels, numbers or times.
  `times` is a package, and holds its results as `moments`. `file_order` has times that do not sort.
- `measures`: the columns that are not atoms, which a sample keeps for definitions.
"""
