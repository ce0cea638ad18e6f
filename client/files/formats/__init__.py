"""From a file's bytes to sheets of cells, or straight to curves where the format is fixed."""
