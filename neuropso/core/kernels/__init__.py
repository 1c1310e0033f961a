"""Tuned kernels. Each is checked against a plain NumPy formula in its notebook."""
