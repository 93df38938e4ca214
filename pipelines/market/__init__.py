"""Interest rates and house prices: the publishers' files, and what the stress test takes from them."""
