"""Questions asked of the model, which decide nothing."""
