#!/usr/bin/env python3
"""Lists the ways in which a library's interface breaks programs written against an earlier one.

Usage: api.py OLD.json NEW.json, both from rustdoc's JSON output with hidden items included.

An interface is a set of facts, such as a function's signature, an implemented trait or the
complete list of an enum's variants. Every fact of the old one must still hold. The check errs on
the strict side: a renamed type parameter or a looser bound counts as a change. A hidden item
belongs to the interface only if it is deprecated.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]
Facts = Iterator[tuple[str, Any]]

# Marker traits that stable Rust cannot name.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "TrivialClone"}


def is_hidden(item: Json) -> bool:
    return "doc(hidden)" in json.dumps(item["attrs"]) and not item["deprecation"]


def is_exhaustive(item: Json) -> bool:
    return "non_exhaustive" not in json.dumps(item["attrs"])


def kind_of(item: Json) -> tuple[str, Any]:
    [(kind, inner)] = item["inner"].items()
    return kind, inner


class Interface:
    """The public items of a crate. Types that `earlier` has too get the names that it gave them."""

    def __init__(self, crate: Json, earlier: "Interface | None" = None) -> None:
        self.index: dict[int, Json] = {int(key): item for key, item in crate["index"].items()}
        self.origins: dict[int, Json] = {int(key): path for key, path in crate["paths"].items()}
        root = self.index[crate["root"]]
        self.exports = dict(sorted(self.walk(root, root["name"], {root["id"]})))
        self.names: dict[int, str] = {}
        for path, target in self.exports.items():
            if earlier and path in earlier.exports:
                self.names.setdefault(target, earlier.names[earlier.exports[path]])
        for path, target in self.exports.items():
            self.names.setdefault(target, path)
        self.facts = {
            key: json.dumps(value, sort_keys=True)
            for path, target in self.exports.items()
            for key, value in self.describe(path, target)
        }

    def walk(self, module: Json, path: str, open_modules: set[int]) -> Iterator[tuple[str, int]]:
        """The public paths below a module, and what each stands for."""
        for item in self.items(module["inner"]["module"]["items"]):
            kind, inner = kind_of(item)
            name, target = (
                (inner["name"], inner["id"]) if kind == "use" else (item["name"], item["id"])
            )
            found = self.index.get(target)
            if is_hidden(item) and not (found and found["deprecation"]):
                continue
            if found and is_hidden(found):
                continue
            is_glob = kind == "use" and inner["is_glob"]
            below = path if is_glob else f"{path}::{name}"
            if not is_glob:
                yield below, self.through_alias(target)
            if found and "module" in found["inner"] and target not in open_modules:
                yield from self.walk(found, below, open_modules | {target})

    def items(self, ids: list[int | None]) -> list[Json]:
        return [self.index[each] for each in ids if each is not None and each in self.index]

    def through_alias(self, target: int) -> int:
        """A plain alias of one of the crate's types is another path to it."""
        alias = self.index.get(target, {}).get("inner", {}).get("type_alias")
        named = alias and not alias["generics"]["params"] and alias["type"].get("resolved_path")
        if named and not named["args"] and self.index.get(named["id"], {}).get("crate_id") == 0:
            return self.through_alias(named["id"])
        return target

    def name(self, target: int) -> str:
        target = self.through_alias(target)
        origin = self.origins.get(target, {"crate_id": 0, "path": ["?"]})
        private = origin["path"][-1:] if origin["crate_id"] == 0 else origin["path"]
        return self.names.get(target, "::".join(private))

    def plain(self, value: Any) -> Any:
        """A type or a bound, with names in place of rustdoc's numbers and the source's spelling."""
        if isinstance(value, list):
            return [self.plain(part) for part in value]
        if not isinstance(value, dict):
            return value
        if "id" in value and "path" in value:
            return [self.name(value["id"]), self.plain(value["args"])]
        # The name of an `impl Trait` parameter is its spelling.
        is_anonymous = str(value.get("name")).startswith("impl ")
        return {k: self.plain(v) for k, v in value.items() if not (is_anonymous and k == "name")}

    def describe(self, path: str, target: int) -> Facts:
        item = self.index.get(target)
        if item is None or item["crate_id"] != 0:
            yield path, self.origins[target]["path"]
            return
        kind, inner = kind_of(item)
        if kind == "function":
            header, signature = dict(inner["header"]), inner["sig"]
            if header.pop("is_const"):
                yield f"{path} is const", True
            types = [[each for _, each in signature["inputs"]], signature["output"]]
            yield path, [kind, header, self.plain([types, inner["generics"]])]
        elif kind == "struct_field":
            yield path, self.plain(inner)
        elif kind in {"module", "macro"}:
            yield path, kind
        else:
            keys = ["generics", "bounds", "type", "is_unsafe", "is_mutable"]
            yield path, [kind, self.plain([inner.get(key) for key in keys])]
        if kind in {"struct", "variant"}:
            yield from self.fields(path, item)
        elif kind == "enum":
            yield from self.variants(path, item)
        elif kind == "trait":
            yield from self.members(path, inner["items"])
            if inner["is_dyn_compatible"]:
                yield f"{path} is dyn compatible", True
        if kind in {"struct", "enum", "union", "trait"}:
            for each in self.items(inner.get("impls") or inner.get("implementations") or []):
                yield from self.implementation(path, each["inner"]["impl"])

    def members(self, path: str, ids: list[int | None]) -> Facts:
        for member in self.items(ids):
            if not is_hidden(member):
                yield from self.describe(f"{path}::{member['name']}", member["id"])

    def fields(self, path: str, item: Json) -> Facts:
        form = kind_of(item)[1]["kind"]
        [(shape, content)] = [(form, [])] if isinstance(form, str) else form.items()
        ids = content["fields"] if isinstance(content, dict) else content
        yield from self.members(path, ids)
        has_private = content["has_stripped_fields"] if isinstance(content, dict) else None in ids
        if is_exhaustive(item) and not has_private:
            names = sorted(field["name"] for field in self.items(ids))
            yield f"{path} can be built from its fields", [shape, names]

    def variants(self, path: str, item: Json) -> Facts:
        ids = item["inner"]["enum"]["variants"]
        yield from self.members(path, ids)
        variants = self.items(ids)
        if is_exhaustive(item):
            yield f"{path} can be matched in full", sorted(each["name"] for each in variants)
        if all(each["inner"]["variant"]["kind"] == "plain" for each in variants):
            value = -1
            for each in variants:
                given = each["inner"]["variant"]["discriminant"]
                value = int(given["value"]) if given else value + 1
                yield f"{path}::{each['name']} as a number", value

    def implementation(self, path: str, impl: Json) -> Facts:
        if impl["trait"] is None:
            yield from self.members(path, impl["items"])
            return
        trait = self.name(impl["trait"]["id"])
        if impl["is_negative"] or impl["blanket_impl"] or trait.split("::")[-1] in UNSTABLE_TRAITS:
            return
        types = [each for each in self.items(impl["items"]) if "assoc_type" in each["inner"]]
        chosen = {each["name"]: each["inner"]["assoc_type"]["type"] for each in types}
        key = json.dumps(self.plain([impl["trait"]["args"], impl["for"]]))
        yield f"{path} has impl {trait} {key}", self.plain([impl["generics"], chosen])

    def required(self, path: str) -> set[str]:
        """What an implementation must define, if `path` is a trait."""
        trait = self.index.get(self.exports.get(path, -1), {}).get("inner", {}).get("trait")
        defaults = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}
        members = [
            (each["name"], *kind_of(each)) for each in self.items(trait["items"] if trait else [])
        ]
        return {name for name, kind, inner in members if not inner[defaults[kind]]}


def breaks(old_crate: Json, new_crate: Json) -> list[str]:
    old = Interface(old_crate)
    new = Interface(new_crate, old)
    found = []
    for key, value in old.facts.items():
        if key not in new.facts:
            found.append(f"gone: {key}")
        elif new.facts[key] != value:
            found.append(f"changed: {key}\n  from {value}\n  to   {new.facts[key]}")
    for path in old.exports:
        added = sorted(new.required(path) - old.required(path))
        found += [f"now required: {path}::{name}" for name in added]
    return found


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    old, new = (json.loads(Path(name).read_text(encoding="utf-8")) for name in sys.argv[1:])
    found = breaks(old, new)
    print(*found, f"{len(found)} of {len(Interface(old).facts)} facts are broken", sep="\n")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
