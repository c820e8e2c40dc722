"""Random data for one small model, written in every form that Pyomo's reader has."""

import csv
import io
import re
from itertools import product

import pyomo.environ as pyo

NAMES = ["a", "b", "c_1", "x.y", "2025-01", "a b", "it's", 'say "x"', "é", "#;", "end of"]
NAMES += ["default", "a[1]", "(tr)x", 1, 2, 30, -4, 2.5]
NUMBERS = ["0", "7", "-3", "+4", "007", "1.5", "2.", ".25", "-.5", "1e3", "1E-2", "2.5e+2"]
GAPS = [" "] * 20 + ["\n", "\t", "\r\n  ", " # a; 'remark\n", " /* param p := 1;\n */ "]
INDEX = {
    "scalar": (),
    "rate": (),
    "p": ("A",),
    "q": ("A",),
    "label": ("A",),
    "cost": ("A", "B"),
    "flow": ("A", "B"),
    "cube": ("A", "B", "C"),
    "weight": ("PAIRS",),
    "timed": ("PAIRS", "C"),
    "linked": ("LINKS",),
    "loose": ("LOOSE",),
}
_PAIRED = ("PAIRS", "LINKS", "LOOSE")


def declare():
    m = pyo.AbstractModel()
    m.A, m.B, m.C = pyo.Set(), pyo.Set(), pyo.Set(dimen=1)
    m.PAIRS, m.LINKS, m.LOOSE = pyo.Set(dimen=2), pyo.Set(within=m.A * m.B), pyo.Set()
    m.GROUP, m.ROUTES = pyo.Set(m.A), pyo.Set(m.A, m.B, dimen=2)
    m.scalar = pyo.Param(within=pyo.Any, default="none")
    m.rate = pyo.Param(within=pyo.Reals, default=1, mutable=True)
    m.p = pyo.Param(m.A, within=pyo.Reals)
    m.q = pyo.Param(m.A, within=pyo.Reals, default=0, mutable=True)
    m.label = pyo.Param(m.A, within=pyo.Any, default="none")
    for name in ("cost", "flow", "cube", "weight", "timed", "linked", "loose"):
        sets = map(m.component, INDEX[name])
        m.add_component(name, pyo.Param(*sets, within=pyo.Reals, default=0))
    return m


def contents(model):
    """Each set's members in order, and each parameter's value at every index."""
    found = {}
    for each in model.component_objects(pyo.Set):
        found[each.name] = {index: list(members) for index, members in each.items()}
    for each in model.component_objects(pyo.Param):
        given = (index for index in each.index_set() if index in each)
        found[each.name] = {index: pyo.value(each[index]) for index in given}
    return found


class Files:
    """`texts` holds every file by name, and `given` names those that a user would give."""

    def __init__(self, random):
        self.random, self.texts = random, {}
        # In a heading Pyomo reads "007" as 7, and then fails more often than not.
        names = NAMES + ["007"] * self.now_and_then()
        self.sets = {name: random.sample(names, random.randint(1, 3)) for name in "ABC"}
        pairs = list(product(self.sets["A"], self.sets["B"]))
        self.sets |= {name: self.some(pairs) for name in _PAIRED}
        sets = [*map(self.set_statement, self.sets), *self.indexed_sets()]
        first = [*sets, self.listed("p"), *self.params(set(INDEX) - {"p"}, depth=0)]
        later = [self.changes(depth=2) for _ in range(random.choice([0, 0, 1, 2]))]
        self.given = [self.file("dat", self.text(each)) for each in (first, *later)]

    def now_and_then(self, chance=0.3):
        return self.random.random() < chance

    def some(self, items):
        return self.random.sample(items, self.random.randint(1, len(items)))

    def file(self, suffix, text):
        self.texts[name := f"f{len(self.texts)}.{suffix}"] = text
        return name

    def text(self, statements):
        """A statement is a list of tokens, between which stand spaces and comments."""
        statements = [["data"]] * self.now_and_then() + statements + [["end"]] * self.now_and_then()
        if self.now_and_then(0.01):
            statements.append(["namespace other { param rate := 9; } end"])
        words = (word for statement in statements for word in (*statement, ";\n"))
        text = "".join(word + self.random.choice(GAPS) for word in words)
        return re.sub(r" (:=?|;\n) ", r"\1", text) if self.now_and_then() else text

    def word(self, name):
        if not isinstance(name, str):
            return str(name)
        if re.fullmatch(r"[a-z][\w.]*|2025-01", name, re.ASCII) and not self.now_and_then():
            return name
        quote = self.random.choice("\"'")
        return quote + name.replace(quote, 2 * quote) + quote

    def words(self, names):
        return list(map(self.word, names))

    def joined(self, names, brackets="()"):
        words = (name if name == "*" else self.word(name) for name in names)
        return brackets[0] + ",".join(words) + brackets[1]

    def value(self, name, may_lack=True):
        if may_lack and INDEX[name] and self.now_and_then(0.2):
            return "."
        if name in ("scalar", "label") and self.now_and_then(0.7):
            return self.random.choice(
                [*self.words(NAMES), '"007"', "true", "False", '""', "./x", "1a"]
            )
        return self.random.choice(NUMBERS)

    def keys(self, sets):
        """As flat tuples."""
        members = ([m if isinstance(m, tuple) else (m,) for m in self.sets[s]] for s in sets)
        return [sum(parts, ()) for parts in product(*members)]

    def set_statement(self, name):
        keys, head = self.keys([name]), ["set", name, ":="]
        if name not in _PAIRED:
            form = self.random.choice(["list", "list", "table", "load"])
        else:
            form = self.random.choice(["list", "flat", "slices", "matrix", "table", "load"])
        labels, rows = ["i", "j"][: len(keys[0])], list(map(self.words, keys))
        if form == "table":
            return ["table", f"{name}={{{','.join(labels)}}} :", *labels, ":=", *flat(rows)]
        if form == "load":
            return ["load", self.sheet([labels, *keys]), "format=set :", name]
        if form == "matrix":
            across, down = self.sets["A"], self.sets["B"]
            signs = ([self.word(j), *("-+"[(i, j) in keys] for i in across)] for j in down)
            return ["set", name, ":", *self.words(across), ":=", *flat(signs)]
        if form == "slices":
            return head + flat([self.joined((i, "*")), self.word(j)] for i, j in keys)
        if name not in _PAIRED or (form == "flat" and name == "PAIRS"):
            return head + flat(rows)
        return head + list(map(self.joined, keys))

    def indexed_sets(self):
        for key in self.some(self.keys("A")):
            members = self.words(self.random.sample(NAMES, self.random.randint(0, 2)))
            yield ["set", "GROUP" + self.joined(key, "[]"), ":=", *members]
        for key in self.some(self.keys("AB"))[:2]:
            yield ["set", "ROUTES" + self.joined(key, "[]"), ":=", self.joined(key)]

    def changes(self, depth):
        """A set gains or loses a member, and some parameters change."""
        statements = []
        if self.now_and_then():
            self.sets["C"] = self.some(list(dict.fromkeys([*self.sets["C"], *self.sets["B"]])))
            statements.append(["set", "C", ":=", *self.words(self.sets["C"])])
        return statements + list(self.params(set(INDEX), depth))

    def params(self, names, depth):
        """Only at a depth under 2 are other files included or loaded."""
        forms = [self.listed, self.slices, self.matrix, self.columns, self.table]
        forms += [self.loaded] * (depth < 2)
        names = self.some(sorted(names))[: 8 if depth == 0 else 2]
        while names:
            name = names.pop()
            form = self.random.choice(forms) if INDEX[name] else self.listed
            if form in (self.columns, self.table, self.loaded):
                alike = [other for other in names if INDEX[other] == INDEX[name]]
                names = [other for other in names if other not in alike]
                yield form([name, *alike])
            else:
                yield form(name)
            if depth < 2 and self.now_and_then(0.08):
                yield ["include", self.file("dat", self.text(self.changes(depth + 1)))]

    def head(self, name):
        default = ["default", self.value(name, may_lack=False)]
        return ["param", name, *(default if self.now_and_then(0.4) else ())]

    def rows(self, names):
        keys = self.some(self.keys(INDEX[names[0]]))
        return [[*self.words(key), *map(self.value, names)] for key in keys]

    def listed(self, name):
        if name == "loose":  # Pyomo takes a set that states no dimension to have one
            return self.table([name])
        return [*self.head(name), ":=", *flat(self.rows([name]))]

    def slices(self, name):
        keys, body = self.some(self.keys(INDEX[name])), []
        for key in keys:
            free = sorted(self.some(range(len(key))))
            pattern = ["*" if k in free else part for k, part in enumerate(key)]
            slice_ = self.joined(pattern)  # Pyomo takes no quotes between square brackets
            is_plain = re.fullmatch(r"[\w.*,()-]+", slice_, re.ASCII)
            body += [f"[{slice_[1:-1]}]" if is_plain else slice_]
            body += [*self.words(key[k] for k in free), self.value(name)]
        return self.listed(name) if name == "loose" else [*self.head(name), ":=", *body]

    def matrix(self, name):
        if INDEX[name] != ("A", "B"):
            return self.listed(name)
        mark = self.random.choice([[":"], ["(tr)", ":"], ["(tr)"]])
        down, across = (self.some(self.sets[s]) for s in ("AB" if mark == [":"] else "BA"))
        rows = ([self.word(row), *(self.value(name) for _ in across)] for row in down)
        return [*self.head(name), *mark, *self.words(across), ":=", *flat(rows)]

    def columns(self, names):
        sets = INDEX[names[0]]
        if sets == ("LOOSE",):
            return self.table(names)
        if len(sets) == 1 and self.now_and_then():
            rows = ([*self.words(key), *map(self.value, names)] for key in self.keys(sets))
            return ["param", ":", sets[0], ":", *names, ":=", *flat(rows)]
        return ["param", ":", *names, ":=", *flat(self.rows(names))]

    def table(self, names):
        rows = self.rows(names)
        width = len(rows[0]) - len(names)
        if self.now_and_then(0.5):
            labels = list("ijk"[:width])
            head = [*(f"{name}({','.join(labels)})" for name in names), ":", *labels, *names]
        else:
            index = ",".join("123"[:width])
            head = [f"{name}({index})={{{k}}}" for k, name in enumerate(names, width + 1)]
            head.insert(0, f"columns={len(rows[0])}")
        return ["table", *head, ":=", *flat(rows)]

    def loaded(self, names):
        def cells(columns):
            return [self.random.choice([*NUMBERS, "."]) for _ in columns]

        if INDEX[names[0]] == ("A", "B") and self.now_and_then(0.5):
            form = self.random.choice(["array", "transposed_array"])
            down, across = (self.sets[s] for s in ("AB" if form == "array" else "BA"))
            rows = [["x", *across], *([row, *cells(across)] for row in down)]
            return ["load", self.sheet(rows), f"format={form} :", names[0]]
        keys = self.some(self.keys(INDEX[names[0]]))
        labels = "ijk"[: len(keys[0])]
        rows = [[*labels, *names], *([*key, *cells(names)] for key in keys)]
        return ["load", self.sheet(rows), ":", f"[{','.join(labels)}]", *names]

    def sheet(self, rows):
        rows = [list(map(str, row)) for row in rows]
        if not any(" " in cell for cell in flat(rows)) and self.now_and_then(0.5):
            return self.file("tab", "".join(" ".join(row) + "\n" for row in rows))
        csv.writer(text := io.StringIO()).writerows(rows)
        return self.file("csv", text.getvalue())


def flat(rows):
    return [cell for row in rows for cell in row]
