"""A report prints each finding's statement, so no order may be written into one. The source is searched for that."""

import ast
import re

import pytest

from tests.support import ROOT

VERBS = (
    "accept|add|agree|calibrate|change|check|choose|connect|copy|correct|enter|exclude|export|fit|fly|free|give|hold|"
    "keep|list|listen|log|look|lower|make|mark|measure|move|name|put|raise|record|remove|report|restore|say|see|set|"
    "settle|start|supply|switch|take|try|turn|use|wait|withdraw|write"
)
ORDER = re.compile(rf"(^|[.?;] |\bIf [^.]*, )({VERBS}|did you mean) (?!aside|of )|(^|\. )({VERBS}),", re.IGNORECASE)
FACT_ARGUMENT = {"Finding": 3, "say": 2, "check": 2, "followed_by": 0, "fault": 0, "trouble": 0, "RuleError": 0}
"""Which argument of each call holds a fact."""
ADJUSTING = ("analysis/", "noyse/reduction/")
"""A RuleError from here may end as a finding."""
REFUSING = ("analysis/appendices/base.py", "analysis/appendices/own.py", "analysis/curve_plans.py")
"""But one from these refuses a plan."""
PROMPTS = "noyse/node/calibration_prompts.py"
"""Its messages are no findings."""


def assigned(scope, name):
    for node in ast.walk(scope):
        if isinstance(node, ast.Assign) and any(getattr(target, "id", None) == name for target in node.targets):
            yield node.value
        if isinstance(node, ast.AugAssign | ast.NamedExpr) and getattr(node.target, "id", None) == name:
            yield node.value
        if isinstance(node, ast.comprehension | ast.For) and getattr(node.target, "id", None) == name:
            yield node.iter
        if isinstance(node, ast.FunctionDef) and node.name == name:
            yield from (last.value for last in ast.walk(node) if isinstance(last, ast.Return))


def texts(node, scope, seen=()):
    """Yield the texts that an expression may be made of, through the names and functions of its module."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value.lstrip()
    elif isinstance(node, ast.JoinedStr):
        yield "".join(map(shown, node.values)).lstrip()
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                yield from texts(part.value, scope, seen)
    elif isinstance(node, ast.Name) and node.id not in seen:
        for value in assigned(scope, node.id):
            yield from texts(value, scope, (*seen, node.id))
    elif isinstance(node, ast.Call) and (name := called(node)) in scope.functions and name not in seen:
        function = ast.Module([scope.functions[name]], [])
        function.functions = scope.functions
        for value in assigned(function, name):
            yield from texts(value, function, (*seen, name))
    elif isinstance(node, ast.BinOp | ast.IfExp | ast.BoolOp | ast.List | ast.ListComp):
        for child in ast.iter_child_nodes(node):
            yield from texts(child, scope, seen)


def called(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", None)


def shown(part):
    if isinstance(part, ast.Constant):
        return part.value
    return "{message}" if getattr(part.value, "attr", None) in ("message", "verdict") else "{}"


def facts(scope, rule_errors):
    """Yield each text that becomes the fact of a finding, and whether it replaces the message of one."""
    for call in (node for node in ast.walk(scope) if isinstance(node, ast.Call)):
        name = called(call)
        place = FACT_ARGUMENT.get(name)
        if place is not None and place < len(call.args) and (rule_errors or name != "RuleError"):
            yield from ((text, False) for text in texts(call.args[place], scope))
        for keyword in call.keywords:
            if name == "replace" and keyword.arg == "message":
                yield from ((text, True) for text in texts(keyword.value, scope))


def orders_in(source, rule_errors=True):
    module = ast.parse(source)
    constants = [node for node in module.body if isinstance(node, ast.Assign)]
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    found = set()
    for body in [constants, *([*constants, function] for function in functions)]:
        scope = ast.Module(body, [])
        scope.functions = {function.name: function for function in functions}
        for text, is_replaced in facts(scope, rule_errors):
            # A remedy is known only at the end of a message, so nothing may be written after one.
            if ORDER.search(text) or "{message} " in text or ("{message}" in text and not is_replaced):
                found.add(text)
    return sorted(found)


@pytest.mark.parametrize(
    "source",
    [
        'LOST = Finding(Code.GAP, "error", "A", "It is lost. Fly the run again.")',
        'def f():\n message = f"{x} is lost."\n message += " If so, give its name."\n Finding(a, b, c, message)',
        '_AGAIN = "Listen, and accept it."\ndef f(): Finding(a, b, c, f"{x} is odd. {_AGAIN}")',
        'def why(): return "It is flat. Check the gain."\ndef f(): Finding(a, b, c, f"{why()}")',
        'def f(): summary.say(a, b, "it went unread; name a column.")',
        'def f(): replace(finding, message=f"{finding.message} That is small.")',
        'def f(): Finding(a, b, c, f"{run.name} waits. {run.verdict}")',
        'def f(): raise RuleError("it lacks vy. Add it to [profile].")',
    ],
)
def test_search_finds_an_order_that_is_not_marked(source):
    assert len(orders_in(source)) == 1


def test_search_passes_a_marked_remedy_and_a_name_in_front():
    assert not orders_in('LOST = Finding(Code.GAP, "error", "A", "It is lost.").with_remedy("Fly the run again.")')
    assert not orders_in('def f(): replace(finding, message=f"{name}: {finding.message}")')


@pytest.mark.slow
def test_no_finding_has_an_order_in_its_statement():
    found = {}
    for package in ("analysis", "calibration", "noyse"):
        for path in (ROOT / package).rglob("*.py"):
            name = path.relative_to(ROOT).as_posix()
            orders = orders_in(path.read_text("utf-8"), name.startswith(ADJUSTING) and name not in REFUSING)
            if orders and name != PROMPTS:
                found[name] = orders
    assert not found, "Give each of these its remedy with `with_remedy`."
