"""Plumbing that the method stands on: bounds, the budgeted objective, compiled kernels."""
