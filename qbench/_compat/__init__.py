"""Released functions and classes that qbench itself no longer uses. Only the table of moves leads here."""
