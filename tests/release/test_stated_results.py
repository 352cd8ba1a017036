"""The check of the docs' results passes what is true, and fails on what is not."""

import pytest

from tests.support.pages import examples_in

PRINTED = """Run     Late, %
───────────────
static     20.4
table      19.0
expected   18.7

{"items": [{"id": "a7", "units": [{"unit": "M1", "minutes": 2.5}]}]}
"""


def after_a_command(language, stated):
    return f"```sh\nmoveup replay\n```\n\nIt prints:\n\n```{language}\n{stated}\n```\n"


def check(page):
    (example,) = examples_in("a page", page)
    example.run_python() if example.language == "python" else example.check(PRINTED)


@pytest.mark.parametrize(
    ("page", "true", "false"),
    [
        (after_a_command("text", "Run Late, %\nstatic 20.4"), "20.4", "20.5"),
        (after_a_command("text", "static 20.4"), "20.4", "20"),
        (after_a_command("text", "static 2…"), "2…", "3…"),
        (after_a_command("text", "static 20.4\n…\nexpected 18.7"), "…\n", ""),
        (after_a_command("text", "static 20.4\n…\ntable 19.0"), "static 20.4", "expected 18.7"),
        (after_a_command("json", '{"id": "a…", "units": [{"unit": "M1"}]}'), "M1", "M2"),
        (after_a_command("json", '{"units": [{"minutes": 2.5}]}'), "minutes", "km"),
        (after_a_command("json", '{"units": [{"unit": "M1"}]}'), '{"unit": "M1"}', ""),
        ("```console\n$ moveup replay \\\n    town\ntable 19.0\n```", "19.0", "19.1"),
        ("```python\nposts = [1]  # a remark\nposts, 40 * 2.0  # [1], 80.0: a remark\n```", "80.0", "80"),
        ("```python\ndict(a=1)  # {'a': 1}\n```", "': 1", "': 2"),
        ("```python\nprint('Send M3 now')  # Send M3 …\n```", "M3 …", "M4 …"),
        ("```python\nprint(6 * 7)\n```\n\n```text\n42\n```", "42", "43"),
    ],
)
def test_a_true_result_passes_and_a_changed_one_fails(page, true, false):
    check(page)
    with pytest.raises(AssertionError, match="a page states"):
        check(page.replace(true, false))


def test_a_block_under_the_next_heading_is_no_result():
    check("```sh\n# a remark\nmoveup replay\n```\n\n## A file\n\n```json\n[0]\n```")
