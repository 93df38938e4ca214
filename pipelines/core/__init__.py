"""What every job shares: quarters, the calendar, settings, errors, readers, checks and the store."""
