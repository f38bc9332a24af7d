"""The agents of `roadside`: the units, and the parts that taxis and phones play."""
