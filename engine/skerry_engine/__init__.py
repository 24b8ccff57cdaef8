"""What to compute: specs, problems, algorithms and runs. Private to Skerry."""
