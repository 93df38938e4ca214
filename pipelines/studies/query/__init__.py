"""SQL over the store: read-only views, and the answer to a query on them."""
