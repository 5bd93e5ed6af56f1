"""A report is a list of parts, and each format has a writer for them."""
