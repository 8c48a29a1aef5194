"""Running circuits against the model."""
