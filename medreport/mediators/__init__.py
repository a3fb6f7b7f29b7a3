"""Each type of mediator: its keys, its law in each arm, its draws, and the test of its shift."""
