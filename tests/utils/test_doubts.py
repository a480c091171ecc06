import pytest

import nexica
from nexica._utils.doubts import holding_warnings, warn
from scenarios.roadworks import STATIONS, record


@pytest.mark.parametrize("call", [nexica.discover, nexica.compare])
def test_a_warning_names_the_users_line_however_deep_it_began(call):
    options = {"split": "2024-04-15"} if call is nexica.compare else {}
    with pytest.warns(nexica.DataWarning, match="aadt of station") as caught:
        call(record([4], n_days=28)[0], stations=STATIONS.assign(aadt=-1), **options)
    assert {warning.filename for warning in caught} == {__file__}


def test_held_warnings_go_with_an_error():
    def fail():
        with holding_warnings():
            warn("the lengths look odd")
            raise ValueError("no")

    with pytest.raises(ValueError, match="no") as raised:
        fail()
    assert raised.value.__notes__ == ["Warning: the lengths look odd"]
