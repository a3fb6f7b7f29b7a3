"""From a record to figures, HTML, PDF, Word and text. No statistics."""
