"""The pytest plugin. It loads in every project, so it does nothing until nbval is asked for."""

import pytest


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("nbval", False) or config.getoption("nbval_lax", False):
        from qsym.teaching.nbval_grading import Grader

        config.pluginmanager.register(Grader(config), "qsym-grader")
