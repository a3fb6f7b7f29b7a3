"""PDFs, from WeasyPrint or, where Pango is missing, from plutoprint."""
