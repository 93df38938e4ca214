"""Who may do what, and when. The DAGs and the commands call these functions, and add no rule."""
