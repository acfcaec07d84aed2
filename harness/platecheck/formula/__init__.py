"""The formula language: parsed through a whitelist, differentiated by SymPy."""
