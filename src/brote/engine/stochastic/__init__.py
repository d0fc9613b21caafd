"""Kernels that move whole people by chance."""
