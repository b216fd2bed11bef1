"""A table's config, the plan of its runs, their results, and the evidence file that holds them."""
