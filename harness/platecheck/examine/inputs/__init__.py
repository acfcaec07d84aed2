"""Reading what another code hands over (arrays, a workspace, a script) as a `ForeignSystem`."""
