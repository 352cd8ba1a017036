import json

import pytest

from moveup.regions import save_region
from tests.support.served import town


@pytest.fixture
def evaluated(moveup, tmp_path):
    def evaluated(url, *options, region=None):
        save_region(region or town(), tmp_path / "town")
        code, out, err = moveup("evaluate", tmp_path / "town", "--database", url, "--json", *options)
        assert code == 0, err
        return json.loads(out)

    return evaluated
