"""One driver for each family of receivers, with its table of models."""
