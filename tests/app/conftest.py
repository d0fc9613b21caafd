import pytest
from served import Server, Visitor


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("app")) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Open a server's page. The test fails if it logs an error, or asks another origin for anything."""
    visitors = []

    def opened(server, **options):
        visitors.append(Visitor(browser, server, **options))
        return visitors[-1]

    yield opened
    for each in visitors:
        each.context.close()
    assert [fault for each in visitors for fault in each.faults] == []


@pytest.fixture
def user(visit, server):
    return visit(server)
