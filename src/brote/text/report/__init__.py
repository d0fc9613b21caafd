"""The words and the page of a report."""
