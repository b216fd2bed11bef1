"""Working out what a table holds: its header, its ids, its times and their step."""
