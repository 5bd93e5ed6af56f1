# A blank student copy, as first handed out. It is never built again: it must grade for good.
collect_ignore = ["format_1.ipynb"]
