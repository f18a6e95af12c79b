"""Tasks scored against reference labels, over whole data sets."""
