import pytest

import cipsim
from tests.scenario.roster.register import keys


@pytest.fixture
def load(tmp_path):
    """The inventory in a file with this content."""

    def call(content, file="register.csv", **changes):
        path = tmp_path / file
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cipsim.Scenario(**keys(path, **changes)).inventory

    return call


@pytest.fixture
def refusal(load):
    def call(content, **changes):
        with pytest.raises(cipsim.InputError) as error:
            load(content, **changes)
        return str(error.value)

    return call
