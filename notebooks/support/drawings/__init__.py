"""The drawings that only lessons use, a module per subject. They are imported as `neuropso.drawings.NAME`."""
