"""The search for cameras that meet a goal on any kind of rows."""
