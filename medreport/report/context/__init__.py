"""What each document says about a record. The templates only put it into words."""
