"""Where data comes from: example files, readers and writers, tariffs and generators."""
