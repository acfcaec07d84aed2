"""A diagnosis as the summary's sentences, as tables and as pictures."""
