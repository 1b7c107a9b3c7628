"""A server of the tests' own, started as a user starts it."""

import pytest

from tests.web.serving import started


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("server")) as running:
        yield running
