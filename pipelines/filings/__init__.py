"""What the Enterprises file, and loan files from elsewhere."""
