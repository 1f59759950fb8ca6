"""A property test: any problem drawn at random is solved to its tolerance, or refused."""
