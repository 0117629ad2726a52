"""Companies, their people, sign-in, applications, documents and notices."""
