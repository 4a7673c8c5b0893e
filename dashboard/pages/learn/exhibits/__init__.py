"""What a lesson can put on show: some pictures, and the figures that its text may quote."""
