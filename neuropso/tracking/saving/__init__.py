"""The saved-tracker format. docs/tracker_details.md describes it."""
