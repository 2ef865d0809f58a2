"""Read a BIDS dataset, and write its derivative."""
