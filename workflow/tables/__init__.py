"""Which columns each table has, and how it is written out."""
