"""Tables in files: find the layout, split the rows, read the numbers, choose the columns."""
