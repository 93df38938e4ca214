"""The jobs of the quarterly process, and the parts they share."""
