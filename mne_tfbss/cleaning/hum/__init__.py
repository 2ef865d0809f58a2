"""The step that removes mains hum."""
