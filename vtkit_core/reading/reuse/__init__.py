"""What was decided for one file, used again for the files of a batch that are like it."""
