"""What models share whose outcome is a risk that depends on c_a + γM, through some link."""
