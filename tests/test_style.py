"""The package's functions stay small enough to hold in mind."""

import ast
import inspect
from pathlib import Path
from types import CodeType

ROOT = Path(__file__).parents[1]
MOST_LOCAL_NAMES = 25


class WithoutComprehensions(ast.NodeTransformer):
    """Makes each comprehension a generator, whose names are its own in every version of Python."""

    def visit_ListComp(self, node):
        self.generic_visit(node)
        parts = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        generator = ast.GeneratorExp(ast.Tuple(parts, ast.Load()), node.generators)
        return ast.copy_location(generator, node)

    visit_SetComp = visit_DictComp = visit_ListComp


def functions(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            if inner.co_flags & inspect.CO_OPTIMIZED and inner.co_name != "<genexpr>":
                yield inner
            yield from functions(inner)


def local_name_counts(source):
    """The number of local names, arguments included, by each function's name and line."""
    tree = ast.fix_missing_locations(WithoutComprehensions().visit(ast.parse(source)))
    return {
        (code.co_name, code.co_firstlineno): len({*code.co_varnames, *code.co_cellvars})
        for code in functions(compile(tree, "source", "exec", dont_inherit=True))
    }


def test_arguments_and_shared_names_count_once_and_those_of_comprehensions_do_not():
    source = (
        "class Thing:\n"
        "    def outer(self, a, *b):\n"
        "        c = [d for d in b], {e: f for e, f in b}\n"
        "        def inner(g):\n"
        "            return a, c, g\n"
    )
    assert local_name_counts(source) == {("outer", 2): 5, ("inner", 4): 1}


def test_no_function_has_too_many_local_names():
    crowded = [
        f"{path.relative_to(ROOT)}:{line} {name} has {count}"
        for path in sorted((ROOT / "mtinv").rglob("*.py"))
        for (name, line), count in local_name_counts(path.read_text(encoding="utf-8")).items()
        if count > MOST_LOCAL_NAMES
    ]
    assert not crowded, "split these functions:\n" + "\n".join(crowded)
