"""The Celery deployment on one machine, without Docker."""
