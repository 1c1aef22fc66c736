"""What goes into a lang dir."""
