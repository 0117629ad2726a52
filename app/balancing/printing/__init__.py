"""The PDFs of balancing. Each is printed from rows that never change."""
