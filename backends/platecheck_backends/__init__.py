"""The backends that come with platecheck, one folder for each library."""
