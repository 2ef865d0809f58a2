"""Clean a stream as it arrives."""
