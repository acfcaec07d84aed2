"""From the arrays that another code hands over to a `ForeignSystem`."""
