"""Find the small part of a large graph in which a sketch lies, by a few passes over its edges."""
