"""The stress test on a file of loans alone: their losses, and the capital to guarantee them."""
