import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if mark := item.get_closest_marker("emulated"):
            item.add_marker(pytest.mark.slow)
            if mark.kwargs["missing"]:
                item.add_marker(pytest.mark.skip(reason=mark.kwargs["missing"]))
