"""Section 3.6, whole loan cash flows: a module a subsection, joined in `projection`."""
