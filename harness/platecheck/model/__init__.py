"""What a user states, as immutable values: the case, its problem and its rules for σ."""
