"""What people read: sentences, text tables, figures, a table's folder and the HTML report."""
