"""One file that holds the database and the documents, whichever kind of database it was."""
