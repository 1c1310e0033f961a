"""What is behind `neuropso.compare`: the call, the paired tests, the verdict in words, and the result."""
