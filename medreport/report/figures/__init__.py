"""The figures. Templates give each one its data and its words."""
