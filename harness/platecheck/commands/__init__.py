"""What each command does, given a `Session`."""
