"""Contact matrices."""


class Contacts: ...


def read_contacts() -> None: ...
