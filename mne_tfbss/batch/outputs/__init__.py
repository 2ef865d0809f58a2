"""Write cleaned recordings from a stream of blocks."""
