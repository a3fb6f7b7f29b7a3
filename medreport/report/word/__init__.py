"""Word documents, made by walking the same HTML as the other formats."""
