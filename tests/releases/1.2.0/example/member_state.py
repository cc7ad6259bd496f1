"""What the example member keeps on disk. A real system would use a database's transactions."""

import json
import os
from types import SimpleNamespace


class State(SimpleNamespace):
    """Named values of plain JSON. They are saved all together or not at all."""

    def __init__(self, path, **fresh):
        super().__init__(**(json.loads(path.read_text()) if path.exists() else fresh))
        self._path = path

    def save(self):
        draft = self._path.with_suffix(".new")
        with draft.open("w") as file:
            json.dump({name: value for name, value in vars(self).items() if name != "_path"}, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
