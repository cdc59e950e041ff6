"""Give each public call the shared arguments of the package's docstring, and fail if an argument is not described."""

import textwrap

import griffe
from mkdocs.plugins import get_plugin_logger

import estim

_DECLARATIONS = ("Equations", "Linear", "Model", "Observable", "Parameter", "Prior", "Projection", "Solution")


def _described(found):
    sections = griffe.Docstring(found.docstring.value).parse("google", warnings=False)
    return {row.name.lstrip("*"): row.description for s in sections if s.kind == "parameters" for row in s.value}


class SharedArguments(griffe.Extension):
    def on_package(self, *, pkg, **_):
        if pkg.name != "estim":
            return
        shared = _described(pkg)
        for name in set(estim.__all__) - {"exp", "log", "sqrt"}:
            found = pkg[name].final_target
            if found.is_class and name not in _DECLARATIONS:
                continue
            known, lines = shared | _described(found), []
            for argument in found.parameters:
                if argument.name in known:
                    stars = {"variadic positional": "*", "variadic keyword": "**"}.get(argument.kind.value, "")
                    lines.append(f"{stars}{argument.name}: {' '.join(known[argument.name].split())}")
                elif argument.name != "self":
                    get_plugin_logger(__name__).warning(f"estim.{name} does not describe `{argument.name}`")
            if lines:
                prose = found.docstring.value.partition("\n\nArgs:")[0]
                found.docstring.value = f"{prose}\n\nArgs:\n" + textwrap.indent("\n".join(lines), "    ")
