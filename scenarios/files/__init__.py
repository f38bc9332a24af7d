"""Files as people save them: compressed or not, in any encoding, with any separator."""
