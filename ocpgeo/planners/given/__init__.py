"""The cameras that a plan is given: installed, kept, and those of an earlier plan."""
