"""Fails if the top-level modules of a crate import each other in a circle.

Usage: import_circles.py [CRATE_ROOT ...]. The default is every `lib.rs` and `main.rs` that git knows.
A name that the crate's root re-exports counts as an import of the module that it comes from.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

ROOT = "(the crate's root)"
TOKEN = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | b?r(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.[^']*|[^'\\])'
    | (?P<code> \w+ | :: | \S )""",
    re.VERBOSE | re.DOTALL,
)
DEFINITIONS = {"const", "enum", "fn", "static", "struct", "trait", "type"}


def tokens(file: Path) -> list[str]:
    """The words and signs of a file, without comments and literals."""
    return [code for match in TOKEN.finditer(file.read_text("utf-8")) if (code := match["code"])]


def first_names(code: list[str], at: int) -> Iterator[str]:
    """The name at `at`, or the first name of each path in the braces that open there."""
    if code[at] != "{":
        yield code[at]
        return
    depth = 0
    for token, following in zip(code[at:], code[at + 1 :], strict=False):
        depth += (token == "{") - (token == "}")
        if depth == 0:
            return
        if depth == 1 and token in "{," and following != "}":
            yield following


def names_from_root(code: list[str], depth: int) -> Iterator[str]:
    """What a file that lies `depth` modules below the root takes from it, through `crate` or `super`."""
    braces: list[bool] = []
    for at, token in enumerate(code):
        if token == "{":
            braces.append(code[at - 2] == "mod")
        elif token == "}":
            braces.pop()
        elif token == "crate" and code[at + 1] == "::":
            yield from first_names(code, at + 2)
        elif token == "super" and code[at - 1] != "::":
            steps = depth + sum(braces)
            if code[at : at + 2 * steps] == ["super", "::"] * steps:
                yield from first_names(code, at + 2 * steps)


def imports(root: Path) -> dict[str, dict[str, Path]]:
    """For each top-level module, the others that it imports, and a file in which it does."""
    code = tokens(root)
    modules = [code[at + 1] for at, token in enumerate(code) if token == "mod" and code[at + 2] == ";"]
    home = {module: module for module in modules}
    own_code: list[str] = []
    rest = iter(code)
    for token in rest:
        if token in ("use", "mod"):
            path = [word for word in iter(rest.__next__, ";") if word not in ("crate", "self", "::")]
            if token == "use" and path[0] in modules:
                home = dict.fromkeys(filter(str.isidentifier, path[1:]), path[0]) | home
                if "*" in path:
                    sys.exit(f"{root}: `use {path[0]}::*` hides where a name comes from")
        else:
            own_code.append(token)
    graph = {ROOT: {home[word]: root for word in own_code if word in home}}
    defined = (own_code[at + 1] for at, word in enumerate(own_code) if word in DEFINITIONS)
    home = dict.fromkeys(defined, ROOT) | home
    for module in modules:
        graph[module] = {}
        for file in sorted([*root.parent.glob(f"{module}.rs"), *root.parent.glob(f"{module}/**/*.rs")]):
            depth = len(file.relative_to(root.parent).parts) - (file.name == "mod.rs")
            for name in names_from_root(tokens(file), depth):
                for imported in modules if name == "*" else [home.get(name, module)]:
                    graph[module].setdefault(imported, file)
        graph[module].pop(module, None)
    return graph


def circles(root: Path) -> Iterator[str]:
    """Describes circles until the graph has none: each one that is found loses an import."""
    graph = imports(root)
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            steps = list(pairwise(circle))
            yield "".join(f"\n    {one} imports {other} in {graph[one][other]}" for one, other in steps)
            del graph[steps[-1][0]][steps[-1][1]]
        else:
            return


def main() -> int:
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*/lib.rs", "*/main.rs"]
    roots = sys.argv[1:] or subprocess.check_output(listing, text=True).splitlines()
    found = [f"{root}: a circle{circle}" for root in roots for circle in circles(Path(root))]
    print(*found, f"Import circles: {len(found)}, in {len(roots)} crates.", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
