"""A student's Markdown: telling it from an editor's, and making it safe for the formgrader."""

import re
from collections.abc import Mapping

from nolcourse.notebooks.pictures import IMAGE_TAG, attached

_LINK_ALONE = re.compile(r"<a\s.*</a>|\[!\[.*\)", re.I | re.S)
_EDITORS = re.compile(
    r"\b(created|made|open|run|view)\s(in|with|on)\s|colab-badge|deepnote|kaggle|mybinder", re.I
)


def is_badge(markdown: str) -> bool:
    """Tell whether a cell is only the link to itself that an editor adds to a notebook.

    >>> is_badge("<a href='x'><img src='y'>Created in <b>Deepnote</b></a>")
    True
    """
    text = markdown.strip()
    is_one_link = text.count("</a>") + text.count("[![") == 1 and _LINK_ALONE.fullmatch(text)
    return bool(is_one_link and "\n\n" not in text and _EDITORS.search(text))


def broken_up(markdown: str) -> str:
    """Break up HTML tags, in a way that mathematics survives.

    >>> broken_up("<script>x</script> and $a<b$")
    '< script>x< /script> and $a< b$'
    """
    return re.sub(r"<(?=[A-Za-z/!?])", "< ", markdown)


def inert(markdown: str, attachments: Mapping[str, Mapping[str, str]]) -> str:
    """Return Markdown for the formgrader, which obeys any tag and fails on a lost attachment.

    >>> inert('<img src="attachment:a"><br><i>![](attachment:b)', {"a": {"image/png": "AAAA"}})
    '![](attachment:a)<br>< i>![](b)'
    """

    def found(match: re.Match[str]) -> str:
        if match[1] in attachments and re.fullmatch(r"[\w.-]+", match[1], re.A):
            return match[0]
        return attached(match[0], attachments) or match[1]

    text = re.sub(r"(?<=\]\()attachment:([^\s)]*)", found, IMAGE_TAG.sub(r"![](\1)", markdown))
    return re.sub(r"(?i)< br ?/?>", "<br>", broken_up(text))
