"""What is behind `make recheck`."""
