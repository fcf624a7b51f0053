__version__ = "0.1.0"

FORMAT = 1  # of JSON documents, which only ever gain keys
FOLDER_FORMAT = 2
