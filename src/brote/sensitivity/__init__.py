"""What an outcome depends on, and the choice that makes it best."""
