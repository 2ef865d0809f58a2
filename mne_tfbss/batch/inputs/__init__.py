"""Find recordings, open them, and tell MNE what their files do not say."""
