"""The examples on a page of the docs, and whether the results that it states are the real ones.

A page states a result in any of three ways:

- a `text` or `json` block that follows a block of commands or of Python, under the same heading;
- the lines under a `$ command` in a `console` block;
- a comment after a Python expression, which gives its value or what it prints, and then perhaps `: a remark`.

Stated text is a run of whole lines from anywhere in the output. Spacing, blank lines and the rules of tables do not
count. `…` stands for any part of a line, and on a line of its own for any lines. Stated JSON may leave out fields.
"""

import ast
import io
import json
import re
import tokenize
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field

SHELLS = ("", "sh", "console", "bash")
OUTPUTS = ("text", "json")


@dataclass
class Example:
    page: str
    language: str
    code: str
    stated: list[tuple[str, str]] = field(default_factory=list)
    """The language and the text of each block of output."""

    @property
    def commands(self):
        lines = re.findall(r"^(?:\$ )?(moveup .*)", self.code.replace("\\\n", " "), re.M)
        return [line.removesuffix("&").strip() for line in lines] if self.language in SHELLS else []

    def check(self, printed):
        for language, stated in self.stated:
            shows = shows_json if language == "json" else shows_text
            assert shows(printed, stated), f"{self.page} states\n{stated}\nfor\n{self.code}\nwhich prints\n{printed}"

    def run_python(self):
        """Checks each result that the page states, and returns the names that the code defines."""
        tokens = tokenize.generate_tokens(io.StringIO(self.code).readline)
        comments = {token.start[0]: token.string[1:].strip() for token in tokens if token.type == tokenize.COMMENT}
        names, everything = {}, ""
        for statement in ast.parse(self.code).body:
            is_expression = isinstance(statement, ast.Expr)
            tree = ast.Expression(statement.value) if is_expression else ast.Module([statement], [])
            with redirect_stdout(io.StringIO()) as printed:
                value = eval(compile(tree, self.page, "eval" if is_expression else "exec"), names)
            everything += printed.getvalue()
            if is_expression and (comment := comments.get(statement.end_lineno)):
                real = printed.getvalue().strip() or (repr(value)[1:-1] if type(value) is tuple else repr(value))
                assert _comment_gives(comment, real), f"{self.page} states {comment}, but the result is {real}"
        self.check(everything)
        return names


def examples_in(page, text):
    found, latest = [], None
    for match in re.finditer(r"^```(\w*)\n(.*?)^```$|^#+ ", text, re.S | re.M):
        language, code = match.groups()
        if language == "console":
            for commands, output in re.findall(r"((?:^\$ (?:.*\\\n)*.*\n)+)((?:(?!\$ ).*\n)*)", code, re.M):
                found.append(latest := Example(page, language, commands, [("text", output)] if output.strip() else []))
        elif language in (*SHELLS, "python"):
            found.append(latest := Example(page, language, code))
        elif language in OUTPUTS and latest:
            latest.stated.append((language, code))
        elif language is None:
            latest = None
    return found


def shows_text(printed, stated):
    pattern = "".join(r"(?:.*\n)*?" if line == "…" else _pattern(line) + r"\n" for line in _lines(stated))
    return bool(re.search(f"^{pattern}", "".join(f"{line}\n" for line in _lines(printed)), re.M))


def shows_json(printed, stated):
    shown = json.loads(stated)
    return any(holds(part, shown) for found in json_in(printed) for part in _parts(found))


def json_in(text):
    """The JSON objects among whatever else was printed."""
    objects = []
    while "{" in text:
        text, end = text[text.index("{") :], 1
        with suppress(json.JSONDecodeError):
            found, end = json.JSONDecoder().raw_decode(text)
            objects.append(found)
        text = text[end:]
    return objects


def holds(found, shown):
    if isinstance(shown, dict):
        return isinstance(found, dict) and all(key in found and holds(found[key], shown[key]) for key in shown)
    if isinstance(shown, list):
        return isinstance(found, list) and len(found) == len(shown) and all(map(holds, found, shown))
    if isinstance(shown, str) and "…" in shown:
        return bool(re.fullmatch(_pattern(shown), str(found)))
    return found == shown


def _comment_gives(comment, real):
    parts = comment.split(": ")
    return any(re.fullmatch(_pattern(": ".join(parts[: end + 1])), real) for end in range(len(parts)))


def _lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip("─ \t")]


def _pattern(stated):
    return ".*".join(map(re.escape, stated.split("…")))


def _parts(value):
    yield value
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _parts(inner)
