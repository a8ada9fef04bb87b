"""Reading and writing files. A file is data: nothing here imports or runs code that a file names."""
