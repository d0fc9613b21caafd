"""The model file: its expressions, its validation and the checked form that every back end reads."""
