"""One server fed by a renewal process, in floats."""
