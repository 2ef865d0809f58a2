"""Mark the spans that are beyond repair, which the other steps pass over."""
