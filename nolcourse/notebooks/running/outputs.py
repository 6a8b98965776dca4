"""Collecting what a cell prints and shows, in nbformat's form and within a limit."""

import base64
import io
from typing import Any

IMAGE_BYTES = 4 * 2**20  # of pictures in one notebook
MOST_OUTPUTS = 100  # in one cell
CUT = "\n[The rest of this cell's output was cut.]\n"


class Outputs:
    """The outputs of the running cell. Only text and pictures are kept: HTML could hold scripts."""

    def __init__(self) -> None:
        self.image_room = IMAGE_BYTES
        self.begin(0)

    def begin(self, characters: int) -> None:
        """Start on a cell that may print so many characters."""
        self.items: list[dict[str, Any]] = []
        self.room = characters
        self.cut = False

    def write(self, name: str, text: str) -> None:
        """Add text to the stream `name`."""
        if self.cut:
            return
        text = self._fit(text)
        if self.items and self.items[-1].get("name") == name:
            self.items[-1]["text"] += text
        elif text:
            self.items.append({"output_type": "stream", "name": name, "text": text})

    def show(self, data: dict[str, Any], kind: str = "display_data") -> None:
        """Add a displayed object, given as a dictionary from media types to representations."""
        if self.cut:
            return
        kept = {"text/plain": self._fit(str(data.get("text/plain", "")))}
        image = data.get("image/png")
        if isinstance(image, bytes):
            image = base64.b64encode(image).decode("ascii")
        if isinstance(image, str) and len(image) <= self.image_room:
            self.image_room -= len(image)
            kept["image/png"] = image
        self.items.append({"output_type": kind, "data": kept})

    def _fit(self, text: str) -> str:
        if len(text) > self.room or len(self.items) >= MOST_OUTPUTS:
            self.cut = True
            return text[: self.room] + CUT
        self.room -= len(text)
        return text


class Stream(io.TextIOBase):
    """What stands in for `sys.stdout` or `sys.stderr`."""

    encoding = "utf-8"

    def __init__(self, outputs: Outputs, name: str) -> None:
        self._outputs, self.name = outputs, name

    def write(self, text: str) -> int:
        self._outputs.write(self.name, text)
        return len(text)

    def writable(self) -> bool:
        return True

    def close(self) -> None:
        """Stay open: later cells print too."""


def checked(items: Any) -> list[dict[str, Any]]:
    """Rebuild outputs that came from a notebook's process, so that they hold nothing else.

    Raises ValueError, TypeError or LookupError if they are not what `Outputs` makes.
    """
    result: list[dict[str, Any]] = []
    for item in items[: MOST_OUTPUTS + 3]:
        kind = item["output_type"]
        output: dict[str, Any] = {"output_type": kind}
        if kind == "stream":
            output["name"] = "stderr" if item["name"] == "stderr" else "stdout"
            output["text"] = _text(item["text"])
        elif kind == "error":
            output |= {key: _text(item[key]) for key in ("ename", "evalue")}
            output["traceback"] = [_text(line) for line in item["traceback"]]
        elif kind in ("display_data", "execute_result"):
            output |= {"data": {"text/plain": _text(item["data"]["text/plain"])}, "metadata": {}}
            if "image/png" in item["data"]:
                image = base64.b64decode(item["data"]["image/png"])
                output["data"]["image/png"] = base64.b64encode(image).decode("ascii")
            if kind == "execute_result":
                output["execution_count"] = None
        else:
            raise ValueError(kind)
        result.append(output)
    return result


def _text(value: Any) -> str:
    return str(value).encode("utf-8", "replace").decode("utf-8")
