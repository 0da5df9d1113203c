"""The risk model: where a number of cameras see the most of where incidents happen."""
