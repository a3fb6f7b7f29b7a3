"""Vocabulary, errors and file handling that every stage shares. Imports no other stage."""
