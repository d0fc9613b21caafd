"""Charts as the JSON that Plotly draws."""
