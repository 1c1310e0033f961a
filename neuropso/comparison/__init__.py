"""What is behind `neuropso.compare`: the call, the paired tests and the result."""

MEASURES = {"error": "final error", "offline_error": "offline error"}
NO_SETTING = "none"  # the label of a benchmark of one's own, where the others have a setting
