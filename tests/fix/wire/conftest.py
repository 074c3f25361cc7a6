from contextlib import closing

import pytest

from tests.fix.wire.line import Line


@pytest.fixture
def line(tmp_path):
    """Logged on, so that both sides' next number is 2."""
    with closing(Line(tmp_path)) as made:
        assert made.logon() == ["35=A|34=1|98=0|108=30"]
        yield made
