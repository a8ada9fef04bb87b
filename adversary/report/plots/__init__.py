"""Each kind of record as a figure. Importing these modules loads matplotlib."""
