"""Time series, projection, resampling and simulation."""
