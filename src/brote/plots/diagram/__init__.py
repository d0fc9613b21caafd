"""Flow diagrams: their layout, and their drawing."""
