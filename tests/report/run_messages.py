"""Every problem and action that a run can record, read from the calls that record them.

Each is followed back through variables, arguments and returns to its literals. What cannot be followed is a value: {0}.
"""

import ast
import re
from collections import defaultdict
from functools import cache
from itertools import count, product

from hkqra_gis.style.run_messages import read
from tests.support import ROOT

PACKAGE = ROOT / "hkqra_gis"
VALUE = "\0"
_ANY = frozenset([VALUE])
# Their text is a value: a list of names, or the name of a system of coordinates.
_NOT_FOLLOWED = {"first_few", "describe"}
_REFUSES_EDITS = "assessment/review/interpreting.py"
_GATHERED = ("notes", "warnings")
_REASONS = ("UNRATED_SLOPE", "UNSEEN_HILLSIDE", "NO_GROUND")
# These write no report.
_LEFT_OUT = ("tools/", "commands/", "publish/", "core/problems.py")


class Source:
    """The modules, with each node's parent, and their functions and calls by name."""

    def __init__(self, texts):
        self.functions, self.calls, self.constants = defaultdict(list), defaultdict(list), defaultdict(list)
        self.modules, self.classes, self.gathered, self._known = {}, {}, [], {}
        for path, text in texts.items():
            self.modules[path] = tree = ast.parse(text)
            tree.parent = None
            for node in ast.walk(tree):
                node.path = path
                for child in ast.iter_child_nodes(node):
                    child.parent = node
                if isinstance(node, ast.FunctionDef):
                    self.functions[node.name].append(node)
                elif isinstance(node, ast.Call):
                    for each in (node.func.body, node.func.orelse) if isinstance(node.func, ast.IfExp) else [node.func]:
                        self.calls[_last_name(each)].append(node)
                    if _last_name(node.func) == "append" and _last_name(node.func.value) in _GATHERED:
                        self.gathered.append((_last_name(node.func.value), node.args[0]))
                elif isinstance(node, ast.AugAssign) and _last_name(node.target) in _GATHERED:
                    self.gathered.append((_last_name(node.target), node.value))
                elif isinstance(node, ast.keyword) and node.arg in _GATHERED:
                    self.gathered.append((node.arg, node.value))
                elif isinstance(node, ast.ClassDef):
                    self.classes[node.name] = node
                elif isinstance(node, ast.Assign) and node.parent is tree:
                    self.constants[_last_name(node.targets[0])].append(node.value)

    def recorded(self):
        """Give (problem, action, whether it may be a warning) for each place that records one. Either may be None."""
        for name, length in (("add", 4), ("note", 3), ("warn", 3), ("warn", 2)):  # The last is a partial function.
            for call in self.calls[name]:
                if len(call.args) == length:
                    yield *call.args[-2:], name == "warn"
        for call in self.calls["report"]:  # The usual name of whichever of `warn` and `note` was chosen.
            if len(call.args) == 3:
                yield *call.args[-2:], True
        # The readers gather pairs, which are recorded later.
        for name, pairs in self.gathered:
            if not pairs.path.startswith("ingest/"):
                continue
            for pair in (each for each in ast.walk(pairs) if isinstance(each, ast.Tuple) and len(each.elts) == 2):
                if isinstance(pair.ctx, ast.Load):
                    yield *pair.elts, name == "warnings"
        for fault in self.classes["Fault"].body if "Fault" in self.classes else ():
            if isinstance(fault, ast.Assign):
                yield *fault.value.elts, True
        # These reasons reach a message by way of a table.
        for call in self.calls["not_applied"] + self.calls["leave_unassessed"]:
            yield None, call.args[1], False
        for call in self.calls["_Fallback"]:
            yield None, call.args[1], False
        for name in _REASONS:
            yield from ((None, value, False) for value in self.constants[name])
        for pair in _within(self.modules.get(_REFUSES_EDITS, ast.Pass()), ast.Return | ast.Yield):
            if isinstance(pair.value, ast.Tuple):
                yield None, pair.value.elts[-1], False

    def _once(self, work, node, meanwhile):
        """Remember what `work` gives for a node. One that leads back to itself is given `meanwhile`."""
        if (work, node) not in self._known:
            self._known[work, node] = meanwhile
            self._known[work, node] = work(node)
        return self._known[work, node]

    def texts(self, node):
        """Give every text that an expression may have."""
        return frozenset().union(*(self._once(self._texts, each, _ANY) for each in self.origins(node))) or _ANY

    def _texts(self, node):
        match node:
            case ast.Constant(value=str()):
                return {node.value}
            case ast.Constant(value=None):
                return set()
            case ast.JoinedStr():
                return set(map("".join, product(*(self.texts(part) for part in node.values))))
            case ast.FormattedValue(format_spec=None, conversion=-1):
                texts = self.texts(node.value)
                return texts if any(map(_is_phrase, texts)) else _ANY
            case ast.BinOp(op=ast.Mult(), left=ast.Constant(value=str())):  # The s of a plural.
                return {"", node.left.value}
            case ast.BinOp(op=ast.Add()):
                return set(map("".join, product(self.texts(node.left), self.texts(node.right))))
            case ast.AugAssign(op=ast.Add()):
                return set(map("".join, product(self.texts(node.target), self.texts(node.value))))
            case ast.Call(func=ast.Attribute(attr="format")):
                return {re.sub(r"\{.*?\}", VALUE, text) for text in self.texts(node.func.value)}
        return _ANY

    def origins(self, node):
        """Give the expressions that may have made a value. None stands for one that is not known."""
        return self._once(self._origins, node, [None])

    def _origins(self, node):
        return list(dict.fromkeys(end for each in self._step(node) for end in self.origins(each))) or [node]

    def _step(self, node):
        match node:
            case ast.IfExp():
                return [node.body, node.orelse]
            case ast.BoolOp():
                return node.values
            case ast.NamedExpr():
                return [node.value]
            case ast.Name():
                return self._assigned(node)
            case ast.Attribute() if node.attr.isupper():
                return self.constants[node.attr]
            case ast.Subscript() | ast.Call(func=ast.Attribute(attr="get")):
                whole = node.value if isinstance(node, ast.Subscript) else node.func.value
                return [value for each in self.origins(whole) if isinstance(each, ast.Dict) for value in each.values]
            case ast.Call(func=ast.Name(id="str" | "tr")):
                return node.args[:1]
            case ast.Call() if (function := self._function(node)) and not _within(function, ast.Yield):
                return [each.value for each in _within(function, ast.Return)]
        return []

    def _function(self, call):
        name = _last_name(call.func)
        found = [each for each in self.functions.get(name, ()) if each.path == call.path]
        if not found and not name.startswith("_"):
            found = self.functions.get(name, ())
        return found[0] if len(found) == 1 and name not in _NOT_FOLLOWED else None

    def _assigned(self, name):
        """Look back from a name's use, through each block around it, to the last assignment that is sure to be made."""
        found, node = [], name
        while parent := node.parent:
            for loop in getattr(parent, "generators", [parent]):
                is_bound = isinstance(loop, ast.For | ast.comprehension) and _binds(loop.target, name.id)
                if is_bound and name not in ast.walk(loop.iter):
                    return found + self._unpacked(loop.target, self._items(loop.iter), name.id)
            if isinstance(parent, ast.If) and node is not parent.test:
                for named in ast.walk(parent.test):
                    if isinstance(named, ast.NamedExpr) and named.target.id == name.id:
                        return [*found, named.value]
            block = next((each for _, each in ast.iter_fields(parent) if isinstance(each, list) and node in each), [])
            for statement in reversed(block[: block.index(node)] if isinstance(node, ast.stmt) else []):
                for each in [] if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
                    if isinstance(each, ast.AugAssign) and _binds(each.target, name.id):
                        found.append(each)
                    elif isinstance(each, ast.Assign) and _binds(each.targets[0], name.id):
                        found += self._unpacked(each.targets[0], [each.value], name.id)
                    else:
                        continue
                    if each is statement:
                        return found
            if isinstance(parent, ast.FunctionDef) and name.id in (
                each.arg for each in ast.walk(parent.args) if isinstance(each, ast.arg)
            ):
                return found + (self._passed(parent, name.id) or [None])
            node = parent
        own = [each for each in self.constants[name.id] if each.path == name.path]
        return found or own or self.constants[name.id]

    def _passed(self, function, name):
        names = [each.arg for each in function.args.args if each.arg != "self"]
        calls = [call for call in self.calls[function.name] if self._function(call) is function]
        given = [
            dict(zip(names, call.args, strict=False)) | {each.arg: each.value for each in call.keywords}
            for call in calls
        ]
        return [each.get(name) for each in given]

    def _unpacked(self, target, values, name):
        if isinstance(target, ast.Name):
            return values
        place = next(place for place, each in enumerate(target.elts) if _binds(each, name))
        wholes = [each for value in values for each in self.origins(value)]
        parts = [part for each in wholes if not isinstance(each, ast.Constant) for part in self._parts(each, place)]
        return self._unpacked(target.elts[place], parts, name)

    def _parts(self, whole, place):
        elements = getattr(whole, "elts", [])
        for start, each in enumerate(elements[: place + 1]):
            if isinstance(each, ast.Starred):
                return [part for rest in self.origins(each.value) for part in self._parts(rest, place - start)]
        return elements[place : place + 1] or [None]

    def _items(self, node):
        """Give what a loop over an expression may be given."""
        found = []
        for each in self.origins(node):
            match each:
                case ast.Tuple() | ast.List() | ast.Set():
                    found += each.elts or [None]
                case ast.Dict():
                    found += each.keys
                case ast.ListComp() | ast.GeneratorExp():
                    found.append(each.elt)
                case ast.Call(func=ast.Attribute(attr="items")):
                    for whole in self.origins(each.func.value):
                        pairs = (
                            zip(whole.keys, whole.values, strict=True)
                            if isinstance(whole, ast.Dict)
                            else [(None, None)]
                        )
                        found += [ast.Tuple(list(pair)) for pair in pairs]
                case ast.Call() if function := self._function(each):
                    found += [made.value for made in _within(function, ast.Yield)]
                case _:
                    found.append(None)
        return found or [None]


def _last_name(node):
    return getattr(node, "attr", None) or getattr(node, "id", "")


def _binds(target, name):
    if isinstance(target, ast.Tuple):
        return any(_binds(each, name) for each in target.elts)
    return isinstance(target, ast.Name) and target.id == name


def _within(function, kind):
    return [each for each in ast.walk(function) if isinstance(each, kind)]


def _is_phrase(text):
    """Whether a text is words or a part of the grammar, and not one name."""
    return text in ("s", "was") or bool(re.search(r"[a-z]{2}[,;]? | [a-z]{2}", text))


def numbered(text):
    places = count()
    return re.sub(f"{VALUE}+", lambda _: f"{{{next(places)}}}", text)


@cache
def package():
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*.py"))}
    return Source(
        {name: path.read_text(encoding="utf-8") for name, path in paths.items() if not name.startswith(_LEFT_OUT)}
    )


def lacking(source):
    """Give each message that would not be wholly in Chinese, or is a warning of no kind, with its module."""
    found = {}
    for problem, action, is_warning in source.recorded():
        for node in filter(None, (problem, action)):
            for text in sorted(source.texts(node)):
                if re.search("[a-z]", text) and not text.endswith(" "):  # No run would record it with no ending.
                    reading = read(re.sub(f"{VALUE}+", "7", text))
                    words = re.findall(r"\b[A-Za-z]{2,}\b", " ".join(reading.left_in_english()))
                    if words or not reading.is_known or (is_warning and node is problem and not reading.kind):
                        found[numbered(text)] = node.path
    return found
