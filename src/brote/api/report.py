"""A report."""


class Report: ...
