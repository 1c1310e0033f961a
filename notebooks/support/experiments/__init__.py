"""The side studies, exported from the notebooks that show them. `runs()` in NAME.py plans runs/NAME.jsonl."""
