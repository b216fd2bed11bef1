"""Tables as configs: their runs, their cells and their claims."""
