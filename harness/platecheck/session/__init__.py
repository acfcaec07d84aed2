"""The frame that all commands share: backends that measure setups, and a record of findings."""
