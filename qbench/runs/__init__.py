"""Planning, launching, storing and tracking runs."""
