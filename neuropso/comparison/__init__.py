"""What is behind `neuropso.compare`: the call, the paired tests and the result."""

MEASURES = {"error": "final error", "offline_error": "offline error"}
