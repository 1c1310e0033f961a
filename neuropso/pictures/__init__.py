"""All drawing: the shared look in `plotting`, and a module per subject. Only `neuropso.plotting` is public."""
