"""The single family models beside what happened to real loans, and estimated again on those loans."""
