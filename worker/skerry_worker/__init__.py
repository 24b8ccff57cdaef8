"""Where to compute: Celery tasks, leases, placement and the sweeper. Private to Skerry."""
