"""siterackd: the one owner of a test site's mast, turntable and RF instruments."""
