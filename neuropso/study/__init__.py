"""Planning runs, performing them and storing them."""
