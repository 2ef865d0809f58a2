"""Clean each person in a recording of several apart, under one Cleaner."""
