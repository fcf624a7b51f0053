__version__ = "0.3.0"

FORMAT = 1  # of JSON documents, which only ever gain keys
FOLDER_FORMAT = 3
