"""Studies, reports, and tables, maps and scripts for other programs."""
