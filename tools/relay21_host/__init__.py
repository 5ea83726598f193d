"""Host tools for relay21."""
