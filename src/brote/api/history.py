"""Saved runs."""


class History: ...


class SavedRun: ...
