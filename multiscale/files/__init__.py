"""Reading and writing files of any kind: text, YAML, JSON and CSV, with limits and without losing any."""
