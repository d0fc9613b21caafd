"""A model under another name or time unit, with its wording kept."""
