"""The saved-tracker format. docs/api.md describes it."""
