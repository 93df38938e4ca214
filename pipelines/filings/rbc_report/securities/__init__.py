"""The mortgage-related securities of an RBC Report (section 3.1.2.2)."""
