"""From a path to text or bytes: archives, compression and encodings."""
