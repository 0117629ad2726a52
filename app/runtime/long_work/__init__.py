"""Work that could outlast a request. A worker does it while its asker watches the progress."""
