"""Find bad channels first, and interpolate them last."""
