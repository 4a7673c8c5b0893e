"""Progress and cancelling."""
