"""A report as a reader sees it."""

import re
from html import unescape


def visible_text(html):
    markup = re.sub(r"<(style|script)>.*?</\1>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def table_rows(html, title):
    """The cells of the table whose caption has this title."""
    body = re.search(rf"Table \d+\. {title}.*?<tbody>(.*?)</tbody>", html, re.DOTALL)[1]
    rows = re.findall(r"<tr.*?</tr>", body)
    return [[unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", row)] for row in rows]
