"""Pictures of outbreaks on a network."""
