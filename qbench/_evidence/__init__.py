"""Working with exported tables: exporting, verifying, replaying and importing them."""
