"""What a run is made of: settings, the road map, demand and the fleet."""
