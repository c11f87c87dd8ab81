"""A model's text as a list of arithmetic steps. Python parses it; nothing in it is ever run."""

import ast
import difflib
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from calorig.lab.budgets import heat
from calorig.support import typed
from calorig.support.errors import InputError
from calorig_core.sensor import R0_OHM

LONGEST = 10_000
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_SIGNS = str.maketrans(dict.fromkeys("×·⋅", "*") | {"−": "-", "–": "-", "÷": "/", "^": "**"})
_RAISED = re.compile("[⁻⁺⁰¹²³⁴-⁹]+")
_TOKEN = re.compile(r""""[^"\n]*"|'[^'\n]*'|#.*|(?<![\w.])(?:calorig\.)?([^\W\d]\w*)""")
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")
} | {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2, "abs": np.abs, "^": np.power}
_ON_ANYTHING: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "(-)": operator.neg,
    "radians": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
    "temperature": heat.temperature,
    "resistance": heat.resistance,
    "heat_coefficient": heat.heat_coefficient,
}
_FUNCTIONS = sorted(name for name in (*_ON_ARRAYS, *_ON_ANYTHING, *_SYNONYMS) if name.isidentifier())
_TWO_ARGUMENTS = ("atan2", "heat_coefficient")
_WORDS: dict[str, Collection[str]] = {
    "temperature": R0_OHM,
    "resistance": R0_OHM,
    "heat_coefficient": ("inlet", "outlet"),
}


def normal(name: str) -> str:
    """One spelling for the two µ and the two Ω."""
    return unicodedata.normalize("NFKC", name.strip())


class Formula:
    """One formula, or lines of `name = formula`, of which the last is the result."""

    def __init__(self, text: str, inputs: Collection[str]) -> None:
        if len(text) > LONGEST:
            raise InputError(f"The model has more than {LONGEST} characters.", advice="Shorten it.")
        self.quantity = "y"
        self.used: set[str] = set()
        self.steps: list[tuple[str, Any]] = []
        self._text, self._inputs, self._defined = text, inputs, set[str]()
        self._names: list[str] = []
        # Names are numbered before parsing, so that an input may be called lambda.
        source = _TOKEN.sub(self._numbered, normal(_RAISED.sub(r"^(\g<0>)", text)).translate(_SIGNS))
        source = re.sub(r"(?<=[-+*/=])\s*\n|\n\s*(?=[-+*/])", " ", source)
        try:
            if "\\" in source:
                raise SyntaxError
            lines = ast.parse("\n".join(line.strip() for line in source.split("\n"))).body
        except (SyntaxError, ValueError):
            raise self._refusal("cannot be read", "Check its brackets, and write each product with *.") from None
        except (RecursionError, MemoryError):
            raise self._refusal("is nested too deeply", "Split it into lines of name = formula.") from None
        if not lines:
            raise self._refusal("is empty", "Write a formula such as a * b.")
        for line in lines:
            self._line(line, line is lines[-1])

    def on_arrays(self, values: Mapping[str, Any]) -> Any:
        """Where the model is undefined, the result is not finite."""
        with np.errstate(all="ignore"):
            return self._run(values, _ON_ANYTHING | _ON_ARRAYS)

    def on_uncertain_numbers(self, values: Mapping[str, Any]) -> Any:
        import GTC

        functions = {name: getattr(GTC, name) for name in _ON_ARRAYS if name not in ("abs", "^")}
        # GTC's own abs drops the uncertainty.
        return self._run(values, _ON_ANYTHING | functions | {"abs": _magnitude, "^": _power})

    def _run(self, values: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
        known = dict(values)
        stack: list[Any] = []
        for kind, what in self.steps:
            if kind == "constant":
                stack.append(what)
            elif kind == "load":
                stack.append(known[what])
            elif kind == "store":
                known[what] = stack.pop()
            else:
                stack[-what:] = [functions[kind](*stack[-what:])]
        return stack[0]

    def _numbered(self, token: re.Match[str]) -> str:
        if not token[1]:
            return "" if token[0][0] == "#" else token[0]
        self._names.append(token[1])
        return f"_{len(self._names) - 1}"

    def _name(self, node: ast.Name) -> str:
        if not re.fullmatch(r"_\d+", node.id) or int(node.id[1:]) >= len(self._names):
            raise self._refusal("cannot be read", "Use letters, digits and _ in names.")
        return self._names[int(node.id[1:])]

    def _line(self, line: ast.stmt, last: bool) -> None:
        if isinstance(line, ast.Assign) and len(line.targets) == 1 and isinstance(line.targets[0], ast.Name):
            self.quantity = self._name(line.targets[0])
            if not last and (self.quantity in self._inputs or self.quantity in self._defined):
                raise self._refusal(f"gives {self.quantity} a second meaning", "Choose another name.")
        elif isinstance(line, ast.Expr) and last:
            self.quantity = "y"
        else:
            raise self._refusal("has a line that is no formula", "Begin each line but the last with name =.")
        backwards, waiting = [], [line.value]
        while waiting:
            step, operands = self._step(waiting.pop())
            backwards += step
            waiting += operands
        self.steps += reversed(backwards)
        if not last:
            self.steps.append(("store", self.quantity))
            self._defined.add(self.quantity)

    def _step(self, node: ast.expr) -> tuple[list[tuple[str, Any]], list[ast.expr]]:
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                return [("constant", float(value))], []  # as a float, no power can take long
            case ast.Name():
                return [self._variable(self._name(node))], []
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return [("(-)", 1)] if isinstance(node.op, ast.USub) else [], [node.operand]
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return [(_OPERATORS[type(node.op)], 2)], [node.left, node.right]
            case ast.Call(func=ast.Name() as function):
                return self._call(self._name(function), node)
        raise self._refusal("has more than arithmetic in it", "Use numbers, inputs, + - * / ^, brackets and functions.")

    def _variable(self, name: str) -> tuple[str, Any]:
        if name in self._inputs:
            self.used.add(name)
        elif name in ("pi", "π") and name not in self._defined:
            return "constant", math.pi
        elif name not in self._defined:
            near = [other for other in self._inputs if other.lower() == name.lower()]
            near += difflib.get_close_matches(name[:100], self._inputs, n=1)
            hint = f"Did you mean {near[0]}?" if near else "Add it under [inputs]."
            raise InputError(f"The model uses {name[:100]}, which is no input.", advice=hint)
        return "load", name

    def _call(self, spelt: str, call: ast.Call) -> tuple[list[tuple[str, Any]], list[ast.expr]]:
        if spelt.lower() not in _FUNCTIONS:
            hint = f"Write a product with *, or use one of {', '.join(_FUNCTIONS)}."
            raise self._refusal(f"calls {spelt[:100]}, which is no function", hint)
        name = _SYNONYMS.get(spelt.lower(), spelt.lower())
        count = 2 if name in _TWO_ARGUMENTS else 1
        numbers, words = call.args[:count], call.args[count:] + [keyword.value for keyword in call.keywords]
        match words:
            case [] if len(numbers) == count:
                return [(name, count)], numbers
            case [ast.Constant(value=str()) | ast.Name() as word] if name in _WORDS and len(numbers) == count:
                text = self._name(word) if isinstance(word, ast.Name) else str(word.value)
                return [(name, count + 1), ("constant", typed.choice(text, _WORDS[name]))], numbers
        then = f", and then one of {', '.join(_WORDS[name])} if you like" if name in _WORDS else ""
        raise self._refusal(f"calls {spelt} wrongly", f"Give it {'two numbers' if count > 1 else 'one number'}{then}.")

    def _refusal(self, cause: str, advice: str) -> InputError:
        if comma := re.search(r"(?<![\w.])(\d{1,30}),(\d{1,30})", self._text):
            advice = f"If {comma[0]} has a decimal comma, write {comma[1]}.{comma[2]}. {advice}"
        return InputError(f"The model {cause}.", advice=advice)


def _magnitude(x: Any) -> Any:
    return x * (math.copysign(1, heat.plain(x)) if heat.plain(x) else 0)


def _power(base: Any, exponent: Any) -> Any:
    if heat.plain(base) < 0 and not (isinstance(exponent, float) and exponent.is_integer()):
        raise ValueError("a negative number has only whole, exact powers")
    return base**exponent
