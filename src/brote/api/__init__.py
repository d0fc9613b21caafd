"""The Python door. What it exports is listed in `brote/__init__.py`."""
