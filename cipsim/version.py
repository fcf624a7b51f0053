__version__ = "0.1.0"

FORMAT = 1  # of JSON documents and result folders
