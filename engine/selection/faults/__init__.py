"""Finding how a W is wrong, and mending it: the work behind `diagnose` and `refine`."""
