"""The public functions and results. Each checks its arguments, runs a workflow, and puts a face on the record."""
