"""Turns a CTMC in JANI into one StoKlaim process, whose parameters are the model's variables.

It handles what the benchmark set's CTMCs use: global variables, one location for each automaton, and constant rewards
on transitions.
"""

import itertools
import json
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

Json = Any
Expr = Any
"""A literal, the name of a variable, or a tuple of an operator and its operands."""
Command = tuple[Expr, Expr, dict[str, Expr]]
"""A guard, a rate, and the assignments."""

OPERATORS: dict[str, tuple[str, Callable[..., Any]]] = {
    "+": ("+", operator.add),
    "-": ("-", operator.sub),
    "*": ("*", operator.mul),
    "/": ("/", operator.truediv),
    "<": ("<", operator.lt),
    "≤": ("<=", operator.le),
    ">": (">", operator.gt),
    "≥": (">=", operator.ge),
    "=": ("==", operator.eq),
    "∧": ("&", operator.and_),
    "∨": ("|", operator.or_),
    "¬": ("!", operator.not_),
    "min": ("min", min),
    "pow": ("pow", pow),
    "floor": ("floor", math.floor),
    "ite": ("if", lambda condition, then, otherwise: then if condition else otherwise),
}
TESTS = {name for name, (sign, _) in OPERATORS.items() if sign[0] in "<>=&|!"}


def apply(name: str, *operands: Expr) -> Expr:
    """Folds constants, and drops a factor of 1 or a conjunct that is true."""
    if not any(isinstance(operand, str | tuple) for operand in operands):
        return OPERATORS[name][1](*operands)
    if name in ("*", "∧") and 1 in operands:
        return operands[1] if operands[0] == 1 else operands[0]
    return (name, *operands)


def text(expr: Expr, show_operand: Callable[[Expr], str] | None = None) -> str:
    if isinstance(expr, str):
        return f"v_{expr}"
    if not isinstance(expr, tuple):
        return f"({expr})" if expr < 0 else json.dumps(expr)
    sign = OPERATORS[expr[0]][0]
    operands = [(show_operand or text)(operand) for operand in expr[1:]]
    if sign == "if":
        return "(if {} then {} else {})".format(*operands)
    if sign.isalpha() or sign == "!":
        return f"{sign}({', '.join(operands)})"
    return f"({operands[0]} {sign} {operands[1]})"


def names(expr: Expr) -> set[str]:
    if isinstance(expr, tuple):
        return {name for operand in expr[1:] for name in names(operand)}
    return {expr} if isinstance(expr, str) else set()


class Translation:
    def __init__(self, jani: Json, constants: dict[str, Expr]) -> None:
        self.jani = jani
        self.scope = dict(constants)
        self.functions = {function["name"]: function for function in jani.get("functions", [])}
        self.variables = {it["name"]: it for it in jani["variables"] if not it.get("transient")}
        # For each reward on transitions, the names of the rates that earn each amount.
        self.earners: dict[str, dict[Expr, list[str]]] = {}
        for constant in jani["constants"]:
            if "value" in constant:
                self.scope[constant["name"]] = self.read(constant["value"])
        self.scope |= {it["name"]: it["initial-value"] for it in jani["variables"] if it.get("transient")}
        for automaton in jani["automata"]:
            (location,) = automaton["locations"]
            self.scope |= {it["ref"]: self.read(it["value"]) for it in location.get("transient-values", [])}

    def read(self, expr: Json, arguments: dict[str, Expr] | None = None) -> Expr:
        if isinstance(expr, str):
            return (arguments or {}).get(expr, self.scope.get(expr, expr))
        if not isinstance(expr, dict):
            return expr
        if expr["op"] == "call":
            function = self.functions[expr["function"]]
            pairs = zip(function["parameters"], expr["args"], strict=True)
            return self.read(function["body"], {name["name"]: self.read(value, arguments) for name, value in pairs})
        keys = [key for key in ("if", "then", "else", "exp", "left", "right") if key in expr]
        return apply(expr["op"], *(self.read(expr[key], arguments) for key in keys))

    def moves(self, automaton: Json, action: str | None) -> Iterator[Command]:
        for edge in automaton["edges"]:
            if edge.get("action") != action:
                continue
            guard = self.read(edge.get("guard", {"exp": True})["exp"])
            rate = self.read(edge["rate"]["exp"])
            for destination in edge["destinations"]:
                share = self.read(destination.get("probability", {"exp": 1})["exp"])
                # JANI writes the rate of one branch as r * (x / r).
                cancels = isinstance(share, tuple) and share[0] == "/" and share[2] == rate
                changes = {it["ref"]: self.read(it["value"]) for it in destination.get("assignments", [])}
                yield guard, share[1] if cancels else apply("*", rate, share), changes

    def commands(self) -> Iterator[Command]:
        by_name = {automaton["name"]: automaton for automaton in self.jani["automata"]}
        automata = [by_name[element["automaton"]] for element in self.jani["system"]["elements"]]
        for automaton in automata:
            yield from self.moves(automaton, None)
        for sync in self.jani["system"].get("syncs", []):
            partners = zip(automata, sync["synchronise"], strict=True)
            for parts in itertools.product(*(self.moves(automaton, name) for automaton, name in partners if name)):
                guard: Expr = True
                rate: Expr = 1
                changes: dict[str, Expr] = {}
                for own_guard, own_rate, own_changes in parts:
                    guard = apply("∧", guard, own_guard)
                    rate = apply("*", rate, own_rate)
                    changes |= own_changes
                yield guard, rate, changes

    def thread(self, fields: dict[str, str]) -> str:
        return f"M({', '.join(fields.get(name, '_') for name in self.variables)})@here"

    def is_test(self, expr: Expr) -> bool:
        return bool(expr[0] in TESTS if isinstance(expr, tuple) else self.variables[expr]["type"] == "bool")

    def observe(self, expr: Expr) -> str:
        """A state formula with the value of an expression."""
        if not names(expr):
            return text(expr)
        atom = self.thread({name: "!" + text(name) for name in names(expr)})
        return f"({atom} -> {text(expr)})" if self.is_test(expr) else f"(sum {atom} {{ {text(expr)} }})"

    def query(self, query: Json) -> str:
        def state(expr: Json) -> str:
            return self.observe(self.read(expr))

        def number(expr: Json) -> str:
            return text(self.read(expr))

        if query["op"] in TESTS:
            return f"{self.query(query['left'])} {OPERATORS[query['op']][0]} {number(query['right'])}"
        subject = query["exp"]
        if query["op"].startswith("P"):
            bounds = subject.get("time-bounds", {})
            low, high = (number(bounds[end]) if bounds.get(end) else None for end in ("lower", "upper"))
            window = f"[{low}, {high}]" if low and high else f">={low}" if low else f"<={high}" if high else ""
            return f"P=? [ {state(subject['left'])} U{window} {state(subject['right'])} ]"
        earners = self.earners.get(subject, {}) if isinstance(subject, str) else {}
        terms = [f"{text(amount)} * throughput{{{', '.join(rates)}}}" for amount, rates in earners.items()]
        reward = " + ".join(terms) if terms else state(subject)
        if query["op"].startswith("S"):
            is_condition = not terms and self.is_test(self.read(subject))
            return f"S=? [ {reward} ]" if is_condition else f"R{{{reward}}}=? [ S ]"
        if "reach" in query:
            return f"R{{{reward}}}=? [ F {state(query['reach'])} ]"
        return f"R{{{reward}}}=? [ {'C<=' if query.get('accumulate') else 'I='}{number(query['time-instant'])} ]"

    def source(self) -> str:
        lines = []
        branches = []
        for index, (guard, rate, changes) in enumerate(self.commands()):
            speed = text(rate)
            rewards = changes.keys() - self.variables.keys()
            if rewards:
                # Formulas can tell these actions apart only by the name of a rate.
                lines.append(f"rate r{index}(x) = x;")
                speed = f"r{index}({speed})"
            for reward in rewards:
                self.earners.setdefault(reward, {}).setdefault(changes[reward], []).append(f"r{index}")
            arguments = ", ".join(text(changes.get(name, name)) for name in self.variables)
            branches.append(f"(if {text(guard)} then busy({speed}).M({arguments}))")
        parameters = ", ".join("!" + text(name) for name in self.variables)
        lines.append(f"process M({parameters}) =\n    " + "\n  + ".join(branches) + ";")
        initial = ", ".join(text(self.read(it["initial-value"])) for it in self.variables.values())
        lines.append(f"net = here :: M({initial});")
        for prop in self.jani["properties"]:
            lines.append(f"formula q_{prop['name']} = {self.query(prop['expression']['values'])};")
        return "\n".join(lines) + "\n"
