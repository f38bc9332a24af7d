"""The taxis and phones of `mesh`, which relay each other's messages by radio."""
