"""Who is one borrower: `directory` decides it, and `likeness` and `duplicates` say who only might be."""
