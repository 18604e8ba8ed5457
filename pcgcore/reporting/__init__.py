"""Pictures, tables and reports of runs, for the pages and the command line alike."""
