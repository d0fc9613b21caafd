"""The inputs that tools/fuzz.py tries, and what must hold of each."""
