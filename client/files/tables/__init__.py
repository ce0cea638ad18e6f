"""From a sheet of cells to its curves: where the tables are, and what each column holds."""
