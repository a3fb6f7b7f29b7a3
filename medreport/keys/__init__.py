"""What a design's keys accept. Models declare their own keys in these terms."""
