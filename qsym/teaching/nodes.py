"""A notebook in memory. nbformat has the like, but takes up to two seconds to import."""

from typing import Any


class Node(dict[str, Any]):
    """A JSON object whose keys are also attributes.

    >>> Node.of({"cells": [{"id": "first"}]}).cells[0].id
    'first'
    """

    @classmethod
    def of(cls, data: Any) -> Any:
        if isinstance(data, dict):
            return cls({key: cls.of(value) for key, value in data.items()})
        return [cls.of(x) for x in data] if isinstance(data, list) else data

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = self.of(value)
