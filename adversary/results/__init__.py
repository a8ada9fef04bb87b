"""What was found, as plain records. Text, plots, pages and files are made from these."""
