import gc

from hypothesis import HealthCheck, settings

settings.register_profile(
    "cswarm",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("cswarm")


def pytest_collection_modifyitems(config, items):
    # The files beside this one have the longest tests. At the end, they would leave a core idle.
    items.sort(key=lambda item: item.path.parent != config.rootpath / "tests")
    gc.freeze()  # or each full collection would walk all that the tests have imported
