"""The agents of `overlay`, in which taxis and phones share the cloud's work between them."""
